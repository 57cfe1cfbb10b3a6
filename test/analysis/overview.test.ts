import { describe, expect, test } from 'vitest';
import { LESSONS } from '../support/arbitraries.ts';
import { dataPath, unpacked } from '../support/files.ts';
import { pasted, pasting } from '../support/pastes.ts';
import { debugging, hex, LONG_MODE, ofType, X86_TABLES } from '../support/session.ts';

const regionsOf = async (machine, command = 'overview') => ofType(await machine.run(command), 'region');
const holding = (regions, address) =>
  regions.find(
    ({ va, size }) => BigInt(address) >= BigInt(va) && BigInt(address) < BigInt(va) + BigInt(size),
  );
const usesIn = (records) =>
  Object.fromEntries(ofType(records, 'physical').map(({ use, size }) => [use, size]));
const page = (index, frame, flags) => `entry 0x4000 ${index} ${frame} P ${flags}`;

describe.each(['arm64-4k', 'arm64-lpa2', 'arm64-vhe', 'i386-2level', 'i386-pae', 'riscv64', 'x86_64-5level'])(
  'linux-%s',
  (name) => {
    test("fits 40 lines, and agrees with QEMU's translations", async () => {
      const { cpus, translations } = JSON.parse(unpacked(`images/linux-${name}.truth.json.gz`));
      const machine = await debugging(
        `load ${dataPath(`images/linux-${name}.core.gz`)}`,
        Object.entries(cpus[0]).flatMap(([key, value]) =>
          /_el\d$|satp/.test(key) ? `set ${key} ${value}` : [],
        ),
      );
      const regions = await regionsOf(machine);
      const lines = machine.text.split('\n');
      expect(lines.length + machine.notices.length).toBeLessThanOrEqual(40);
      expect(Math.max(...lines.map(({ length }) => length))).toBeLessThanOrEqual(80);
      expect(regions.map((region) => region.name).join()).toMatch(/user code.*stack.*kernel code/);

      const inLinearMap = translations.filter(({ va, pa }) => pa && holding(regions, va)?.offset);
      expect(inLinearMap.length).toBeGreaterThan(0);
      for (const { va, pa } of inLinearMap)
        expect(hex(BigInt(va) - BigInt(holding(regions, va).offset))).toBe(pa);
    });
  },
);

test('rights and sp name the regions, and each frame has one use', async () => {
  const machine = await debugging(
    'machine x86 ram=1M',
    LONG_MODE,
    page(1, '0x10000', 'U'),
    page(2, '0x11000', 'U W NX'),
    page(3, '0x11000', 'U NX'),
    page(9, '0x13000', 'U W NX'),
    page(32, '0x10000', 'W NX'),
    page(33, '0x25000', 'W NX'),
    page(64, '0xfee00000', 'W NX'),
    'set sp 0x9ff0',
  );
  const records = await machine.run('overview');
  expect(ofType(records, 'region').map(({ va, name }) => `${va} ${name}`)).toEqual([
    '0x1000 user code',
    '0x2000 user data',
    '0x9000 user stack',
    '0x20000 kernel data',
    '0x40000 devices?',
  ]);
  expect(usesIn(records)).toEqual({
    tables: '0x4000',
    user: '0x2000',
    kernel: '0x1000',
    'mapped-twice': '0x1000',
    unmapped: '0xf8000',
  });
  expect(await regionsOf(machine, 'overview 0x3000..0x4000')).toMatchObject([
    { va: '0x3000', size: '0x1000' },
  ]);
  expect(holding(await regionsOf(machine, 'overview root=0x1000'), 0x9000).name).toBe('user data');
});

test('tables that are garbage still fit the screen', async () => {
  const entries = Array.from({ length: 24 }, (_, index) => [
    `entry 0x3000 ${index * 21} ${hex(0x1000 * (1 + (index % 4)))} P ${index % 3 ? 'U' : 'W'}`,
    page(index * 7, hex(0x7654000 * index), index % 2 ? 'W NX' : 'U'),
  ]);
  const machine = await debugging('machine x86 ram=1M', LONG_MODE, entries.flat());
  const regions = await regionsOf(machine);
  expect(machine.text.split('\n').length).toBeLessThanOrEqual(40);
  const ranges = ofType(await machine.run('map'), 'range');
  expect(ranges.length).toBeGreaterThan(100);
  expect(ranges.filter(({ va }) => !holding(regions, va))).toEqual([]);
});

test('the self-map is named, and endless RAM has no size', async () => {
  const records = await (await debugging(X86_TABLES)).run('overview');
  expect(ofType(records, 'region').at(-1)).toMatchObject({
    va: '0xffc00000',
    name: 'self-map',
    guess: false,
  });
  expect(usesIn(records)).toMatchObject({ tables: '0x2000', unmapped: null });
});

test('a pasted list is drawn without frames', async () => {
  const machine = await pasting(pasted('qemu-regs-info-mem'));
  const [first] = await machine.run('map');
  expect((await regionsOf(machine))[0].va).toBe(first.va);
  expect(machine.text).toContain('no frames are known');
});

test('an empty space, and one that is off, say so', async () => {
  const machine = await debugging();
  await machine.run('overview');
  expect(machine.notices.join()).toContain('root=PA');
  await machine.run('overview root=0x1000');
  expect(machine.text).toBe('nothing is mapped');
});

test.each(LESSONS)('%s has every range of map in a region', async (lesson) => {
  const machine = await debugging(`load ${lesson}`);
  const regions = await regionsOf(machine);
  const ranges = ofType(await machine.run('map'), 'range');
  expect(ranges.filter(({ va }) => !holding(regions, va))).toEqual([]);
  expect(regions.reduce((sum, region) => sum + region.ranges, 0)).toBe(ranges.length);
});

test('a part is drawn beside its own frames, with the gap between them', async () => {
  const machine = await debugging(X86_TABLES);
  await machine.run('overview 0x200000..0x201000');
  expect(machine.text).toContain('72440000 │     ░  │');
  expect(machine.text).not.toContain('34560000');
  await machine.run('overview 0..0x201000');
  expect(machine.text).toMatch(/72440000 .*\n.*├╌* 991M ╌*┤\n.*34560000/);
});

test("a toy's pages are nobody's", async () => {
  const machine = await debugging('load toy');
  expect(await regionsOf(machine)).toMatchObject([{ name: 'pages', owner: null, guess: false }]);
  expect(machine.text).not.toMatch(/kernel|user/);
});
