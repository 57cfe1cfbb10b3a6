// Bundles src/ into dist/, twice: `batch` leaves the interface out, and `full` has everything.
//
// Each bundle is one function for bin/mmudbg.js to call, and comes with V8's compiled code for it.
// Node 20 cannot cache the code of ES modules, and compiling took most of the start-up time.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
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

/** Takes only the exports that are used: going through all of a built-in module's makes Node load its lazy parts. */
const requiredBuiltins = replacing(
  'builtin',
  ({ path, kind }) => isBuiltin(path) && kind !== 'require-call',
  (path) => {
    // Bare constants such as `fs.F_OK` are deprecated, and Node 24 warns of a mere look at one.
    const names = Object.entries(createRequire(import.meta.url)(path)).flatMap(([name, value]) =>
      /^[a-z]\w*$/i.test(name) && typeof value !== 'number' ? name : [],
    );
    const picks = names.map(
      (name) => `const $${name} = /* @__PURE__ */ pick('${name}'); export { $${name} as ${name} };`,
    );
    return [
      `const pick = (name) => require('${path}')[name];`,
      `export default /* @__PURE__ */ (() => require('${path}'))();`,
      ...picks,
    ].join('\n');
  },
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

async function bundleOne(outdir, name, compile, plugins) {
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
  // esbuild leaves other characters in regular expressions, and ASCII loads faster.
  const code = outputFiles[0].text.replace(
    /[^\0-~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const source = `(async function (require, importMeta) {'use strict';\n${code}\n})`;
  const path = join(outdir, name);
  writeAtomically(`${path}.js`, source);
  writeAtomically(`${path}.cache`, compile(`${path}.js`));
}

/** So that a program which is starting never reads half a file. */
function writeAtomically(path, content) {
  writeFileSync(`${path}.new`, content);
  renameSync(`${path}.new`, path);
}

/** Every function, so that no first keystroke waits for the compiler. The flag is put back first, or V8 would refuse the cache. */
function compileAll(path) {
  setFlagsFromString('--no-lazy');
  const script = new Script(readFileSync(path, 'utf8'));
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/** Only the functions that a short run calls. That is a third of the code, and loads in a third of the time. */
function compileUsed(path) {
  const warmUp = `const script = new vm.Script(fs.readFileSync(${JSON.stringify(path)}, 'utf8'));
    process.argv = ['node', 'mmudbg', 'first-walk', '-e', 'continue', '-e', 'map'];
    process.on('exit', () => fs.writeFileSync(3, script.createCachedData()));
    script.runInThisContext()(require, { url: ${JSON.stringify(import.meta.url)} });`;
  return spawnSync(process.execPath, ['-e', warmUp], {
    stdio: ['ignore', 'ignore', 'inherit', 'pipe'],
    maxBuffer: 2 ** 24,
  }).output[3];
}

/** `stockInk` leaves Ink whole, for the test that compares the two. */
export async function bundle(outdir, { stockInk = false } = {}) {
  mkdirSync(outdir, { recursive: true });
  await bundleOne(outdir, 'batch', compileUsed, [noInterface]);
  await bundleOne(outdir, 'full', compileAll, stockInk ? [noDevtools] : [noDevtools, fastPath]);
}
