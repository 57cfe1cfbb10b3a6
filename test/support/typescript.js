// Has Node load the source as the build does: TypeScript and JSON by esbuild, and Ink with its fast path.
import { readFile } from 'node:fs/promises';
import { register } from 'node:module';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { transform } from 'esbuild';
import { isInk, REPLACEMENTS } from '../../scripts/build/plugins.js';

const FAST_PATH = new URL('../../src/tui/terminal/ink-fast-path.ts', import.meta.url);

// Node loads this file a second time, in the thread that runs the hooks.
if (isMainThread) register(import.meta.url);

export function resolve(specifier, context, nextResolve) {
  if (!REPLACEMENTS.has(specifier) || !isInk(context.parentURL)) return nextResolve(specifier, context);
  const source = `export { ${REPLACEMENTS.get(specifier)} as default } from '${FAST_PATH}';`;
  return { url: `data:text/javascript,${encodeURIComponent(source)}`, shortCircuit: true };
}

export async function load(url, context, nextLoad) {
  const [, loader] = /^file:[^?]*\.(tsx?|json)(?:\?|$)/.exec(url) ?? [];
  if (!loader) return nextLoad(url, context);
  const sourcefile = fileURLToPath(url);
  const { code } = await transform(await readFile(sourcefile, 'utf8'), {
    loader,
    sourcefile,
    format: 'esm',
    jsx: 'automatic',
    target: 'node20',
    sourcemap: 'inline',
    sourcesContent: false,
  });
  // Otherwise each `import()` would ask this thread again where a module is that has long been loaded.
  const source = `const imported$ = {};${code.replace(/\bimport\(("[^"]+")\)/g, '(imported$[$1] ??= import($1))')}`;
  return { format: 'module', source, shortCircuit: true };
}
