// Bundles src/ into dist/. Batch mode and the interface are separate chunks, so that batch mode never loads Ink.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const FAST_PATH = join(ROOT, 'src/tui/terminal/ink-fast-path.ts');

/** What Ink imports, and the export of the fast path that takes its place. */
const REPLACEMENTS = {
  './output.js': 'Output',
  './measure-text.js': 'measureText',
  './wrap-text.js': 'unchanged',
  './sanitize-ansi.js': 'unchanged',
  'wrap-ansi': 'unchanged',
  'widest-line': 'widestLine',
};

function replacing(name, importsOfInk, sourceFor) {
  return {
    name,
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ path, importer }) =>
        /[\\/]ink[\\/]build[\\/]/.test(importer) && importsOfInk.includes(path)
          ? { path, namespace: name }
          : undefined,
      );
      bundler.onLoad({ filter: /./, namespace: name }, ({ path }) => ({
        contents: sourceFor(path),
        resolveDir: ROOT,
      }));
    },
  };
}

const fastPath = replacing(
  'fast-path',
  Object.keys(REPLACEMENTS),
  (path) => `export { ${REPLACEMENTS[path]} as default } from ${JSON.stringify(FAST_PATH)};`,
);
const noDevtools = replacing('no-devtools', ['./devtools.js'], () => '');

/** `stockInk` leaves Ink whole, for the test that compares the two. */
export async function bundle(outdir, { stockInk = false } = {}) {
  rmSync(outdir, { recursive: true, force: true });
  await build({
    absWorkingDir: ROOT,
    entryPoints: ['src/cli/main.ts'],
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    minify: true,
    legalComments: 'linked',
    // Yoga looks for `fetch`, and on Node 20 the look alone loads an HTTP client.
    define: { 'process.env.NODE_ENV': '"production"', fetch: 'undefined' },
    banner: {
      js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
    },
    plugins: stockInk ? [noDevtools] : [noDevtools, fastPath],
    logLevel: 'warning',
  });
}
