import { expect, test } from 'vitest';
import { debugging, LONG_MODE } from '../../support/session.ts';

test('an unmapped address is called a null pointer in the first page, and only there', async () => {
  const machine = await debugging(LONG_MODE);
  expect((await machine.last('why 0')).message).toContain('null pointer');
  expect((await machine.last('why 0xffc')).message).toContain('null pointer');
  expect((await machine.last('why 0x1000')).message).not.toContain('null pointer');
});

test('a physical address used as a virtual one is given its mapped address, offset included', async () => {
  const machine = await debugging(LONG_MODE, 'entry 0x4000 7 0x345000 P W');
  expect((await machine.last('why 0x345678')).message).toContain('0x7678');
});

test('the change that shuts user code out of a table works at once, although the page was in the TLB', async () => {
  const machine = await debugging(LONG_MODE, 'entry 0x4000 7 0x3000 P W U', 'set cpl 3', 'read 0x7000');
  const { fix } = await machine.last('why');
  // Present, read, user.
  expect(await machine.last(fix, 'read 0x7000')).toMatchObject({ outcome: 'fault', code: '0x5' });
});
