import { expect, test } from 'vitest';
import { scratch } from '../support/files.ts';
import { debugging } from '../support/session.ts';

const files = scratch();
const overlay = (byte) => `image "${files.write(`${byte}.bin`, Buffer.alloc(16, byte))}" at 0x5000`;

test('an image covers an earlier one that has been read, until it is undone', async () => {
  const machine = await debugging(overlay(0xaa));
  expect(await machine.value('peek8 0x5000')).toBe('0xaa');
  await machine.run(overlay(0xbb));
  expect(await machine.value('peek8 0x5000')).toBe('0xbb');
  await machine.run('undo');
  expect(await machine.value('peek8 0x5000')).toBe('0xaa');
});

test('a word that runs past the end of RAM is absent', async () => {
  const machine = await debugging('machine x86 ram=64K');
  expect(await machine.run('read 0xfffc', 'read 0xfffd')).toMatchObject([{ value: '0x0' }, { value: null }]);
});
