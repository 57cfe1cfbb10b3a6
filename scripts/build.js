// Bundles src/ into dist/, twice: `batch` leaves the interface out, and `full` has everything.
//
// Each bundle is one function for bin/mmudbg.js to call, and comes with V8's compiled code for it.
// Node 20 cannot cache the code of ES modules, and compiling took most of the start-up time.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const FAST_PATH = JSON.stringify(join(ROOT, 'src/tui/terminal/ink-fast-path.ts'));

/** What Ink imports, and the export of the fast path that takes its place. */
const REPLACEMENTS = new Map([
  ['./output.js', 'Output'],
  ['./measure-text.js', 'measureText'],
  ['./wrap-text.js', 'unchanged'],
  ['./sanitize-ansi.js', 'unchanged'],
  ['wrap-ansi', 'unchanged'],
  ['widest-line', 'widestLine'],
]);

/** A plugin that puts other source in the place of the imports that it picks. */
function replacing(name, picks, sourceFor) {
  return {
    name,
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, (request) =>
        picks(request) ? { path: request.path, namespace: name } : undefined,
      );
      bundler.onLoad({ filter: /./, namespace: name }, ({ path }) => ({
        contents: sourceFor(path),
        resolveDir: ROOT,
      }));
    },
  };
}

const isInk = (importer) => /[\\/]ink[\\/]build[\\/]/.test(importer);
const fastPath = replacing(
  'fast-path',
  ({ path, importer }) => isInk(importer) && REPLACEMENTS.has(path),
  (path) => `export { ${REPLACEMENTS.get(path)} as default } from ${FAST_PATH};`,
);
const noDevtools = replacing(
  'no-devtools',
  ({ path, importer }) => isInk(importer) && path === './devtools.js',
  () => '',
);
const noInterface = replacing(
  'no-interface',
  ({ path }) => path.endsWith('/tui/run-interface.ts'),
  () => 'export const runInterface = undefined;',
);
const requiredBuiltins = replacing(
  'builtin',
  ({ path, kind }) => isBuiltin(path) && kind !== 'require-call',
  (path) => `module.exports = require('${path}');`,
);

/** meow sets up a package.json normaliser as it loads, for a feature that we do not use, and that starts ICU: 15 ms. */
const leanMeow = {
  name: 'lean-meow',
  setup(bundler) {
    bundler.onLoad({ filter: /meow[\\/]build[\\/]dependencies\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8')
        .replace('= requireNormalize();', '= () => {};')
        .replace(/^import .* from 'node:child_process';$/m, 'const execFile = () => {};'),
    }));
  },
};

async function bundleOne(outdir, name, plugins) {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    stdin: {
      contents: "import { main } from './src/cli/main.ts'; process.exit(await main(process.argv.slice(2)));",
      resolveDir: ROOT,
    },
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    minify: true,
    // Yoga looks for `fetch`, and on Node 20 the look alone loads an HTTP client.
    define: {
      'process.env.NODE_ENV': '"production"',
      'process.env.DEV': '"false"',
      fetch: 'undefined',
      'import.meta': 'importMeta',
    },
    plugins: [...plugins, leanMeow, requiredBuiltins],
    logLevel: 'warning',
  });
  const source = `(async function (require, importMeta) {'use strict';\n${outputFiles[0].text}\n})`;
  // Compiles every function and not only the outermost. The flag is put back first, or V8 would refuse the cache.
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');
  for (const [file, content] of [
    [`${name}.js`, source],
    [`${name}.cache`, script.createCachedData()],
  ]) {
    // By renaming, so that a program which is starting never reads half a file.
    writeFileSync(join(outdir, `${file}.new`), content);
    renameSync(join(outdir, `${file}.new`), join(outdir, file));
  }
}

/** `stockInk` leaves Ink whole, for the test that compares the two. */
export async function bundle(outdir, { stockInk = false } = {}) {
  mkdirSync(outdir, { recursive: true });
  await bundleOne(outdir, 'batch', [noInterface]);
  await bundleOne(outdir, 'full', stockInk ? [noDevtools] : [noDevtools, fastPath]);
}
