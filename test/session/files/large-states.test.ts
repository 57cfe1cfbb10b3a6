import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../support/files.ts';
import { debugging, hex, stateOf } from '../../support/session.ts';

const files = scratch();
const HEAD = '# A state saved by mmudbg. Open it with: mmudbg FILE\nformat 1\nmachine x86\n';
const linesOf = (count, line) => Array.from({ length: count }, (_, index) => `${line(index)}\n`).join('');

test('`fill` counts up, in the byte order of the machine', async () => {
  const machine = await debugging('machine ppc32', 'fill16 0xffe 3 0xfffe 1', 'fill8 0x1004 2 0x7');
  expect(await machine.value('peek64 0xffe')).toBe('0xfffeffff00000707');
  await machine.run('machine x86 ram=8K');
  expect((await machine.error('fill32 0x1000 1025 1')).message).toBe('there is no memory at 0x2000');
});

test('a million leaves are saved in a line for each table', async () => {
  const path = files.path('leaves.mmu');
  await debugging('fill64 0x100000 1100000 0x10000003 0x1000', `save ${path}`);
  expect(readFileSync(path, 'utf8').split('\n').length).toBeLessThan(2200);
  const loaded = await debugging(`load ${path}`);
  expect(await loaded.value(`peek64 ${hex(0x100000 + 1_099_999 * 8)}`)).toBe(
    hex(0x10000003 + 1_099_999 * 4096),
  );
});

test('memory without any pattern comes back whole, from a file not much larger than itself', async () => {
  const path = files.path('noise.mmu');
  const noise = (index) => `0x${createHash('sha1').update(`${index}`).digest('hex').slice(0, 16)}`;
  const original = await debugging(
    linesOf(4096, (index) => `poke64 ${hex(index * 8)} ${noise(index)}`),
    `save ${path}`,
  );
  expect(statSync(path).size).toBeLessThan(4096 * 8 * 1.5);
  expect(stateOf(await debugging(`load ${path}`))).toEqual(stateOf(original));

  const damaged = files.write(
    'damaged.mmu',
    readFileSync(path, 'utf8').replace(/(packed \S+ .{50})../, '$1'),
  );
  expect((await original.error(`load ${damaged}`)).message).toContain('damaged');
});

test('a state of version 1 opens, although it has more lines than a script may', async () => {
  const pokes = linesOf(1_100_000, (index) => `poke32 ${hex(index * 8)} ${hex(index)}`);
  const loaded = await debugging(`load ${files.write('old.mmu', HEAD + pokes)}`);
  for (const index of [0, 1, 511, 512, 1_098_975, 1_098_976, 1_099_999])
    expect(await loaded.value(`peek64 ${hex(index * 8)}`)).toBe(hex(index));
});

test('a script may have exactly a million lines', async () => {
  const machine = await debugging(`load ${files.write('full.mmu', `${'#\n'.repeat(999_999)}set cr2 7\n`)}`);
  expect(await machine.value('get cr2')).toBe('0x7');
  const error = await machine.error(`load ${files.write('over.mmu', '#\n'.repeat(1_000_001))}`);
  expect(error.message).toContain('more than 1000000 lines');
});

test.each(['x86', 'ppc32', 'x86 ram=0'])(
  'on %s, pokes taken in bulk do what they do one by one',
  async (name) => {
    const poke = fc.tuple(fc.constantFrom(8, 16, 32, 64), fc.nat(0x2100), fc.bigInt(0n, 2n ** 64n - 1n));
    const lines = fc
      .sample(poke, { seed: 5, numRuns: 3000 })
      .map(([width, pa, value]) => `poke${width} ${hex(pa)} ${hex(BigInt.asUintN(width, value))} 0x1`);
    const inBulk = await debugging(`machine ${name}`, lines.join('\r\n'));
    const oneByOne = await debugging(`machine ${name}`, lines.join(' # alone\n'));
    expect(inBulk.session.timeline.history.end).toBeLessThan(1100);
    expect(stateOf(inBulk)).toEqual(stateOf(oneByOne));
    for (const machine of [inBulk, oneByOne]) await machine.run('reverse-step 1000');
    expect(stateOf(inBulk)).toEqual(stateOf(oneByOne));
  },
);

test('a mistake among them is reported on its own line', async () => {
  const pokes = linesOf(5000, (index) => `poke8 ${hex(index === 1500 ? 0x9000 : index)} 0x1`);
  const error = await (await debugging()).error(
    `load ${files.write('slip.mmu', `machine x86 ram=8K\n${pokes}`)}`,
  );
  expect(error).toMatchObject({ message: 'there is no memory at 0x9000', location: { line: 1502 } });
});
