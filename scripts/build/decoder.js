// iced-x86 is larger than all of mmudbg, so it has files of its own, which a bundle requires at its first use.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './plugins.js';

const [SCRIPT, WASM] = ['iced-x86.cjs', 'iced_x86_bg.wasm'];
const ENTRY = 'node_modules/iced-x86/iced_x86.js';

/** A bundle's `require` is that of bin/mmudbg.js. */
export const decoderApart = {
  name: 'decoder-apart',
  setup(bundler) {
    bundler.onResolve({ filter: /^iced-x86$/ }, ({ path }) => ({ path, namespace: 'decoder-apart' }));
    bundler.onResolve({ filter: /iced-x86\.cjs$/ }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /./, namespace: 'decoder-apart' }, () => ({
      contents: `export default require('../dist/${SCRIPT}');`,
    }));
  },
};

/** The files to ship, by name, and those that they are made from. */
export async function buildDecoder() {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: [ENTRY],
    write: false,
    platform: 'node',
    target: 'node20',
    minifyWhitespace: true,
    legalComments: 'none',
    logLevel: 'warning',
  });
  const files = { [SCRIPT]: outputFiles[0].text, [WASM]: readFileSync(join(ROOT, ENTRY, '..', WASM)) };
  return { files, inputs: [ENTRY] };
}
