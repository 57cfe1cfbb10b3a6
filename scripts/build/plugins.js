import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const FAST_PATH = JSON.stringify(join(ROOT, 'src/tui/terminal/ink-fast-path.ts'));

/** What Ink imports, and the export of the fast path that takes its place. */
export const REPLACEMENTS = new Map([
  ['./output.js', 'Output'],
  ['./measure-text.js', 'measureText'],
  ['./get-max-width.js', 'unlimited'],
  ['./wrap-text.js', 'unchanged'],
  ['./sanitize-ansi.js', 'unchanged'],
  ['wrap-ansi', 'unchanged'],
  ['widest-line', 'widestLine'],
]);

/** A dependency that has changed must stop the build, and not quietly make the program slower. */
function mustApply(name, what) {
  return { errors: [{ text: `the patch ${name} no longer applies: ${what}` }] };
}

/** A plugin that puts other source in the place of the imports that it picks. Each of `expected` has to be among them. */
function replacing(name, expected, picks, sourceFor) {
  return {
    name,
    setup(bundler) {
      const unseen = new Set(expected);
      bundler.onEnd(() =>
        unseen.size > 0 ? mustApply(name, `nothing imports ${[...unseen].join(', ')}`) : undefined,
      );
      bundler.onResolve({ filter: /./ }, (request) =>
        picks(request) ? { path: request.path, namespace: name } : undefined,
      );
      bundler.onLoad({ filter: /./, namespace: name }, ({ path }) => {
        unseen.delete(path);
        return { contents: sourceFor(path), resolveDir: ROOT };
      });
    },
  };
}

export const isInk = (importer) => /[\\/]ink[\\/]build[\\/]/.test(importer);

export const fastPath = replacing(
  'fast-path',
  [...REPLACEMENTS.keys()],
  ({ path, importer }) => isInk(importer) && REPLACEMENTS.has(path),
  (path) => `export { ${REPLACEMENTS.get(path)} as default } from ${FAST_PATH};`,
);

export const noDevtools = replacing(
  'no-devtools',
  ['./devtools.js'],
  ({ path, importer }) => isInk(importer) && path === './devtools.js',
  () => '',
);

export const noInterface = replacing(
  'no-interface',
  ['../tui/run-interface.ts'],
  ({ path }) => path.endsWith('/tui/run-interface.ts'),
  () => 'export const runInterface = undefined;',
);

/** Takes only the exports that are used: going through all of a built-in module's makes Node load its lazy parts. */
export const requiredBuiltins = replacing(
  'builtin',
  [],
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

/** A plugin that edits the one file that `filter` matches. */
export function patching(name, filter, edits) {
  return {
    name,
    setup(bundler) {
      let isLoaded = false;
      bundler.onEnd(() => (isLoaded ? undefined : mustApply(name, `no file matches ${filter}`)));
      bundler.onLoad({ filter }, ({ path }) => {
        isLoaded = true;
        let contents = readFileSync(path, 'utf8');
        for (const [pattern, replacement] of edits) {
          if (!pattern.test(contents)) return mustApply(name, `${path} has no ${pattern}`);
          contents = contents.replace(pattern, replacement);
        }
        return { contents, loader: 'default' };
      });
    },
  };
}

/** Ink gives this context a new value at each render, which has every `Box` rendered and the frame laid out again. */
export const steadyContext = patching('steady-context', /ink[\\/]build[\\/]ink\.js$/, [
  [/value: (\{ isScreenReaderEnabled: [\w.]+ \})/, 'value: (this.accessibility ??= $1)'],
]);

/** As it loads, meow sets up a package.json normaliser and a highlighter of errors in JSON, which we do not use: 20 ms. */
export const leanMeow = patching('lean-meow', /meow[\\/]build[\\/]dependencies\.js$/, [
  [/= requireNormalize\(\);/, '= () => {};'],
  [/= requireLib\$1\(\);/, '= {};'],
  [/^import .* from 'node:child_process';$/m, 'const execFile = () => {};'],
]);
