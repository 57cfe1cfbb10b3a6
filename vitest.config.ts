import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// No test uses TLS, and each of the many Nodes that they start would parse these certificates.
delete process.env.NODE_EXTRA_CA_CERTS;

// The tests start some 1,500 programs, and page faults are much of a start. So glibc takes its heap in huge pages, and keeps it.
process.env.GLIBC_TUNABLES ??= Object.entries({
  hugetlb: 1,
  top_pad: 8 << 20,
  mmap_threshold: 32 << 20,
  trim_threshold: 256 << 20,
})
  .map(([name, value]) => `glibc.malloc.${name}=${value}`)
  .join(':');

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
      // Each file brings other machines, and most of what was optimised for the last is thrown away.
      '--max-inlined-bytecode-size-cumulative=100',
      ...(process.version.startsWith('v20.') ? ['--interrupt-budget=200000'] : []),
      '--import',
      new URL('test/support/typescript.js', import.meta.url).href,
    ],
  },
});
