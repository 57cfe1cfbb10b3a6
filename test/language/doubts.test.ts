import { expect, test } from 'vitest';
import { scratch } from '../support/files.ts';
import { debugging } from '../support/session.ts';

const files = scratch();

test.each([
  ['set cr2 (0xC0000000>>22)&1023', 'get cr2', '0x0', '0n1023'],
  ['set cr2 0b101', 'get cr2', '0xb101', 'write 0x5'],
  ['set cr2 $cr3+4*768', 'get cr2', '0x1da0', '0n768'],
  ['poke32 4096 1', 'peek32 0x4096', '0x1', '0n4096'],
  ['machine aarch64\nset tcr_el1.t0sz 25', 'get tcr_el1', '0x25', '0n25'],
  ['machine riscv64\nset satp.asid=12', 'get satp.asid', '0x12', '0n12'],
  ['write8 8192 7', 'peek8 0x8192', '0x7', '0n8192'],
])('`%s` stays hex, with a note', async (command, look, value, advice) => {
  const machine = await debugging(command);
  expect(machine.notices).toEqual([expect.stringContaining(advice)]);
  expect(await machine.value(look)).toBe(value);
});

test.each([
  'set cr3 12345000',
  'set cr0 80010011',
  'set cr4 20',
  'set cr2 1<<12',
  'set cr2 $cr3+ffc',
  'set cr2 0x1000+2000',
  'read 0b100000',
  'poke32 1000 2003',
  'set cpl 3',
])('`%s` draws no note', async (command) => {
  expect((await debugging(command)).notices).toEqual([]);
});

test('0n is decimal, in values and in counts', async () => {
  const machine = await debugging('set cr2 (0xC0000000>>0n22)&0n1023', 'entry 0x1000 0n10 0x2000 P');
  expect(machine.notices).toEqual([]);
  expect([await machine.value('get cr2'), await machine.value('peek32 0n4136')]).toEqual(['0x300', '0x2001']);
});

test('a value that fits only as decimal is told how to write that', async () => {
  const machine = await debugging('machine aarch64');
  expect((await machine.error('set tcr_el1.t0sz 40')).hint).toContain('0n40');
  expect((await machine.error('poke8 0 200')).hint).toContain('0n200');
});

test('in a file the note names the line, for an access of its program too', async () => {
  const machine = await debugging(`load ${files.write('mask.mmu', 'set cr2 $cr3&4095\nprogram\nread 4096')}`);
  expect(machine.notices).toEqual([
    expect.stringContaining('mask.mmu:1: '),
    expect.stringContaining('mask.mmu:3: '),
  ]);
});
