// Every CPU, another root, one walk, and more than can be listed.
import { expect, test } from 'vitest';
import { check } from '../../src/analysis/check.ts';
import { checkPath } from '../../src/analysis/check-path.ts';
import { debugging, hex, LONG_MODE, stateOf } from '../support/session.ts';

const hart = (cpu, root) => [`cpu ${cpu}`, `set satp ${hex((8n << 60n) | root)}`, 'set priv s', 'set ip 100'];
const HARTS = ['machine riscv64 ram=128M cpus=3', 'entry 1000 0 2000 V', 'entry 2000 0 0 V R X A'];
const X86 = ['machine x86 ram=128M', 'set cr3 1000', 'set cr0 80010011'];
const fullTable = (pa, valueAt) =>
  `poke64 ${hex(pa)} ${Array.from({ length: 512 }, (_, index) => hex(valueAt(index))).join(' ')}`;

test("another CPU's mistake is found and named, and one that never started draws nothing", async () => {
  const machine = await debugging(HARTS, hart(1, 9n), hart(0, 1n));
  expect(await machine.run('check')).toMatchObject([
    { severity: 'error', cpu: 1, cpus: [1], blame: ['satp'] },
  ]);
  expect(machine.text).toContain('on CPU 1');
});

test.each([1n, 3n])('a shared table is reported once, under root %d too', async (root) => {
  const machine = await debugging(
    HARTS,
    'entry 3000 0 2000 V',
    'entry 2000 1 0 V W A D',
    hart(1, root),
    hart(0, 1n),
  );
  expect(await machine.run('check')).toMatchObject([
    { rule: 'malformed-entry', cpus: root === 1n ? [0, 1] : [0] },
  ]);
});

test('at every pause the machine is as it was', async () => {
  const machine = await debugging(HARTS, hart(1, 9n), hart(0, 1n), 'fetch 100');
  const before = stateOf(machine);
  for (const _pause of check(machine.session.machine)) expect(stateOf(machine)).toEqual(before);
});

test('root= checks other tables, of which ip and stvec say nothing', async () => {
  const machine = await debugging(HARTS, hart(0, 1n), 'set stvec 200', 'entry 9000 1 0 V W A D');
  expect(await machine.run('check root=9000')).toMatchObject([
    { rule: 'malformed-entry', blame: ['0x9008'] },
  ]);
  expect(await machine.run('check')).toEqual([]);
});

test('a finding counts all its entries and lists a few, and an odd one among them is still seen', async () => {
  const tables = [0, 1, 2, 3].flatMap((table) => [
    `entry 3000 ${table} ${hex(0x4000 + table * 4096)} P W U`,
    fullTable(0x4000 + table * 4096, (index) => 0x100007 + (((table * 512 + index) * 7) % 2048) * 4096),
  ]);
  const machine = await debugging(LONG_MODE, tables, 'poke64 7800 2007');
  const [exposed, both, ...rest] = await machine.run('check');
  expect(exposed).toMatchObject({ rule: 'user-reaches-tables', blame: ['0x7800'] });
  expect(both).toMatchObject({ message: expect.stringContaining('2,047 more'), unlisted: 2048 - 32 });
  expect([both.blame.length, rest]).toEqual([32, []]);
});

test('findings past the limit are counted', async () => {
  const tables = Array.from({ length: 25 }, (_, table) => [
    `entry 3000 ${table} ${hex(0x4000 + table * 4096)} P W`,
    fullTable(0x4000 + table * 4096, () => 0xafafafafafafafafn),
  ]);
  const machine = await debugging(LONG_MODE, ...tables);
  expect(await machine.run('check')).toHaveLength(10);
  expect(machine.notices).toEqual(['left out 15 more warnings of leftover-data']);
});

test('checkPath takes its address for essential, and leaves out symptoms and other paths', async () => {
  const { session } = await debugging(
    X86,
    'entry 1000 1 c0002000 P W',
    'entry 1000 2 c0003000 P W',
    'set ip 0',
  );
  expect(checkPath(session.machine, 0x800000n)).toMatchObject([
    { rule: 'virtual-address', severity: 'error', message: expect.stringContaining('PD[2]') },
  ]);
  expect(checkPath(session.machine, 0n)).toEqual([]);
});
