import { expect, test } from 'vitest';
import { debugging, ofType, X86_TABLES } from '../support/session.ts';

const accessesIn = (records) => ofType(records, 'access').map(({ va }) => va);

test("a stale entry is traced to the CPU's write through the self-map", async () => {
  const machine = await debugging(X86_TABLES, 'read 0', 'write 0xffc00000 0x9003', 'read 0');
  expect((await machine.last('why')).message).toContain('`write 0xffc00000 0x9003`');
});

test('an edit that is undone stays undone, although an access was reversed before it', async () => {
  const machine = await debugging('read 0', 'reverse-next', 'poke8 0x5000 7', 'undo', 'continue');
  expect(await machine.value('peek8 0x5000')).toBe('0x0');
});

test('a jump drops a typed access that was waiting', async () => {
  const machine = await debugging('program', 'read 0x10', 'read 0x20');
  expect(accessesIn(await machine.run('walk 0x30', 'jump 2', 'continue'))).toEqual(['0x20']);
});
