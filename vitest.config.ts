import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// No test uses TLS, and each of the many Nodes that they start would parse these certificates.
delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Generous: these only end a hang. Speed is measured by `npm run bench`.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: Math.min(availableParallelism(), 8),
    // A worker loads and warms up the source once, for all its files.
    isolate: false,
    // Vite's runner makes a getter of every import, which slows the walker.
    experimental: { viteModuleRunner: false, nodeLoader: false },
    env: { NODE_ENV: 'production' },
    execArgv: [
      '--enable-source-maps',
      // Every core is busy, and what one test keeps alive says nothing of the next.
      '--single-threaded-gc',
      '--no-allocation-site-pretenuring',
      '--max-semi-space-size=64',
      '--import',
      new URL('test/support/typescript.js', import.meta.url).href,
    ],
  },
});
