import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { expect, test } from 'vitest';
import { ARCHITECTURES } from '../../src/arch/index.ts';
import { ROOT } from '../support/files.ts';

const LAYERS = [
  'cli',
  'tui',
  'commands',
  'session',
  'text',
  'task',
  'language',
  'debugger',
  'analysis',
  'guest',
  'sources',
  'arch',
  'core',
];
const MACHINE_FOLDERS = ['x86', 'soft', 'mips32', 'ppc32', 'riscv', 'arm32', 'aarch64'];

const sources = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => ({ path, layer: path.split('/')[0], text: readFileSync(join(ROOT, 'src', path), 'utf8') }));

const imports = sources.flatMap(({ path, layer, text }) =>
  [...text.matchAll(/(?:from |import\()'([^']+)'/g)].map(([, name]) => ({
    path,
    layer,
    target: name.startsWith('.') ? normalize(join(dirname(path), name)) : name,
  })),
);

test('every folder is a layer, and imports point down only', () => {
  expect([...new Set(sources.map(({ layer }) => layer))].sort()).toEqual(LAYERS.toSorted());
  const isUpward = ({ layer, target }) =>
    LAYERS.slice(0, LAYERS.indexOf(layer)).includes(target.split('/')[0]);
  expect(imports.filter(isUpward)).toEqual([]);
});

test('no file imports itself by way of others, even for a type', () => {
  const targetsOf = (file) => imports.flatMap(({ path, target }) => (path === file ? target : []));
  const cleared = new Set();
  function visit(file, chain) {
    if (cleared.has(file)) return;
    expect(chain, `a circle: ${[...chain, file].join(' → ')}`).not.toContain(file);
    for (const target of targetsOf(file)) visit(target, [...chain, file]);
    cleared.add(file);
  }
  for (const { path } of sources) visit(path, []);
});

test('test/ has the folders of src/', () => {
  const others = ['data', 'project', 'release', 'support'];
  const folders = readdirSync(join(ROOT, 'test')).filter((name) => !others.includes(name));
  expect(folders.filter((name) => !LAYERS.includes(name))).toEqual([]);
});

test('the core, the machines, the analysis and the debugger do no I/O, and only the interface uses Ink', () => {
  const isOutside = ({ target }) => !/\.(tsx?|json)$/.test(target);
  expect(
    imports.filter(
      (each) => ['core', 'arch', 'analysis', 'debugger'].includes(each.layer) && isOutside(each),
    ),
  ).toEqual([]);
  expect(imports.filter(({ layer, target }) => layer !== 'tui' && /^(ink|react)/.test(target))).toEqual([]);
});

test("only the list of machines imports a machine's folder, and no layer above compares with a name", () => {
  const reachesIn = ({ path, target }) =>
    MACHINE_FOLDERS.some(
      (folder) => target.startsWith(`arch/${folder}/`) && !path.startsWith(`arch/${folder}/`),
    );
  expect([...new Set(imports.filter(reachesIn).map(({ path }) => path))]).toEqual(['arch/index.ts']);
  const names = new RegExp(`['"](?:${ARCHITECTURES.map(({ name }) => name).join('|')})['"]`);
  expect(
    sources.filter(({ layer, text }) => layer !== 'arch' && names.test(text)).map(({ path }) => path),
  ).toEqual([]);
});
