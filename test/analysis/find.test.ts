import { expect, test } from 'vitest';
import { debugging, LONG_MODE } from '../support/session.ts';

const HALVES = ['poke8 0x9ffe 0xde 0xad', 'poke8 0x20000 0xbe 0xef', 'entry 0x4000 7 0x9000 P'];

test('a match across two pages is at the physical address of its first byte', async () => {
  const machine = await debugging(LONG_MODE, HALVES, 'entry 0x4000 8 0x20000 P');
  expect(await machine.run('find virtual bytes de ad be ef')).toMatchObject([{ va: '0x7ffe', pa: '0x9ffe' }]);
});

test('bytes on the two sides of a gap are not a match', async () => {
  const machine = await debugging(LONG_MODE, HALVES, 'entry 0x4000 9 0x20000 P');
  expect(await machine.run('find virtual bytes de ad be ef', 'find bytes de ad be ef')).toEqual([]);
});
