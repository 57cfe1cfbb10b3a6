import { expect, test } from 'vitest';
import { debugging, LONG_MODE } from '../support/session.ts';

const rulesOf = async (machine) => (await machine.run('check')).map(({ rule }) => rule);

test.each(['P U', 'P W U NX'])(
  'a leaf that allows writing and executing is no finding under a parent with only %s',
  async (flags) => {
    const machine = await debugging(LONG_MODE, 'entry 0x4000 7 0x9000 P W');
    expect(await rulesOf(machine)).toContain('writable-and-executable');
    await machine.run(`entry 0x3000 0 0x4000 ${flags}`);
    expect(await rulesOf(machine)).not.toContain('writable-and-executable');
  },
);

test('a cleared dirty bit is a finding only while its address space is running', async () => {
  const machine = await debugging('machine riscv64', 'set priv s', 'set satp 0x8000000000000001');
  await machine.run('entry 0x1000 0 0 V R W A D', 'write 0x9000 1', 'entry 0x1000 0 0 V R W A');
  expect(await rulesOf(machine)).toContain('dirty-bit-cached');
  await machine.run('set satp 0x8000100000000002');
  expect(await rulesOf(machine)).not.toContain('dirty-bit-cached');
});

test('findings come worst first', async () => {
  const machine = await debugging(LONG_MODE, 'entry 0x3000 0 0x4000 P W U NX', 'entry 0x4000 7 0x9000 P');
  await machine.run('entry 0x3000 1 0x400000 P W PS', 'entry 0x4000 8 0x4000 P W U NX');
  const severities = (await machine.run('check')).map(({ severity }) => severity);
  expect(severities).toEqual(['error', 'warning', 'note']);
});
