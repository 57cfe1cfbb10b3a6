// Bundles src/ into dist/, twice: `batch` leaves the interface out, and `full` has everything.
//
// Each bundle is one function for bin/mmudbg.js to call, and comes with V8's compiled code for it.
// Node 20 cannot cache the code of ES modules, and compiling took most of the start-up time.

import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { buildCodecs, codecsApart } from './codecs.js';
import { buildDecoder, decoderApart } from './decoder.js';
import { NOTICES_FILE, noticesFor } from './notices.js';
import { fastPath, leanMeow, noDevtools, noInterface, requiredBuiltins, steadyContext } from './plugins.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Returns the files that went into it. */
async function bundleOne(outdir, name, compile, plugins) {
  const { outputFiles, metafile } = await build({
    metafile: true,
    legalComments: 'none',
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
    plugins: [...plugins, codecsApart, decoderApart, leanMeow, requiredBuiltins],
    logLevel: 'warning',
  });
  // esbuild leaves other characters in regular expressions, and ASCII loads faster.
  const code = outputFiles[0].text.replace(
    /[^\0-~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const source = `// The licences of what is bundled here are in ${NOTICES_FILE}.\n(async function (require, importMeta) {'use strict';\n${code}\n})`;
  const path = join(outdir, name);
  writeAtomically(`${path}.js`, source);
  writeAtomically(`${path}.cache`, compile(`${path}.js`));
  return Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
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
  const apart = [await buildDecoder(), await buildCodecs()];
  for (const [name, content] of apart.flatMap(({ files }) => Object.entries(files)))
    writeAtomically(join(outdir, name), content);
  const inputs = [
    ...apart.flatMap((each) => each.inputs),
    ...(await bundleOne(outdir, 'batch', compileUsed, [noInterface])),
    ...(await bundleOne(
      outdir,
      'full',
      compileAll,
      stockInk ? [noDevtools] : [noDevtools, fastPath, steadyContext],
    )),
  ];
  writeAtomically(join(outdir, NOTICES_FILE), noticesFor(ROOT, inputs));
}
