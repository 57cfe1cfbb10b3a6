// The decompressors have files of their own, which a bundle requires when a dump needs one.
import { build } from 'esbuild';
import { patching, ROOT } from './plugins.js';

export const codecsApart = patching('codecs-apart', /codec-libraries\.ts$/, [
  [/\(import\.meta\.url\)\(name\)/, "(import.meta.url)('../dist/' + name + '.cjs')"],
]);

/** The files to ship, by name, and those that they are made from. */
export async function buildCodecs() {
  const [files, inputs] = [{}, []];
  for (const name of ['fzstd', 'snappyjs']) {
    const { outputFiles, metafile } = await build({
      absWorkingDir: ROOT,
      entryPoints: [name],
      write: false,
      bundle: true,
      metafile: true,
      platform: 'node',
      target: 'node20',
      minify: true,
      legalComments: 'none',
      logLevel: 'warning',
    });
    files[`${name}.cjs`] = outputFiles[0].text;
    inputs.push(...Object.keys(metafile.inputs));
  }
  return { files, inputs };
}
