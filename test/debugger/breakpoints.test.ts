import { expect, test } from 'vitest';
import { scratch } from '../support/files.ts';
import { debugging } from '../support/session.ts';

const files = scratch();
const PAGING_ON = ['set cr3 0x1000', 'set cr0 0x80010011'];

test('`break fault` stops at a table outside memory', async () => {
  const machine = await debugging('machine x86 ram=64K', 'entry 0x1000 0 0x100000 P W', PAGING_ON);
  expect(await machine.run('break fault', 'read 0')).toMatchObject([
    { outcome: 'unbacked' },
    { reason: 'fault' },
  ]);
});

test('a new breakpoint does not take the number of one that is there', async () => {
  const machine = await debugging('break miss number=3', 'break fault number=2', 'break stale');
  const listed = await machine.run('break');
  expect(Object.fromEntries(listed.map(({ kind, number }) => [kind, number]))).toEqual({
    miss: 3,
    fault: 2,
    stale: 4,
  });
});

test('reversing does not stop for a write that the set-up made', async () => {
  const machine = await debugging('poke8 0x5000 1', 'program', 'read 0');
  await machine.run('watch 0x5000', 'continue');
  expect(await machine.last('reverse-continue')).toMatchObject({ reason: 'start' });
});

test('after a failed load that deleted them, a new breakpoint does not replace an old one', async () => {
  const machine = await debugging('break miss');
  const error = await machine.error(`load ${files.write('fails.mmu', 'delete\nset cr3 1/0\n')}`);
  expect(error.message).toBe('division by zero');
  expect(await machine.run('break fault', 'break')).toMatchObject([
    { kind: 'miss', number: 1 },
    { kind: 'fault', number: 2 },
  ]);
});
