import { expect, test } from 'vitest';
import { pasting } from '../support/pastes.ts';
import { Debugger, debugging, hex, ofType } from '../support/session.ts';

test.each([
  [32, [5, 5], 1],
  [16, [4], 1],
  [2, [3, 2], 2],
  [64, [6, 2, 3], 4],
  [65536, [13, 13], 8],
])('pages of %i bytes, indexes of %j bits, entries of %i bytes', async (page, widths, size) => {
  const tableAt = (depth) => page * (1 + 32 * depth);
  const va = widths.reduce((sum, width) => sum * 2 ** width + 3, 0) * page;
  const frame = tableAt(widths.length);
  const machine = await debugging(
    `machine toy page=${page} index-bits=${widths} entry-bytes=${size}`,
    widths.map((_, depth) => `entry ${hex(tableAt(depth))} 3 ${hex(tableAt(depth + 1))} V`),
    `poke8 ${hex(frame + 1)} 0n25`,
    `set root ${hex(page)}`,
  );
  expect(await machine.value(`peek${8 * size} ${hex(page + 3 * size)}`)).toBe(
    hex((1n << BigInt(8 * size - 1)) + 33n),
  );
  expect(await machine.last(`read8 ${hex(va + 1)}`)).toMatchObject({
    pa: hex(frame + 1),
    value: '0x19',
    tlb: 'miss',
  });
  expect(await machine.last(`read8 ${hex(va)}`)).toMatchObject({ tlb: 'hit' });
  expect(await machine.last(`read8 ${hex(va - 1)}`)).toMatchObject({ outcome: 'fault', tlb: 'miss' });
  expect(await machine.last('why')).toMatchObject({ verdict: 'tables', fix: [] });
  expect(ofType(await machine.run('map leaves'), 'leaf')).toMatchObject([
    { va: hex(va), pa: hex(frame), size: hex(page) },
  ]);
  expect(ofType(await machine.run('tree'), 'pages')).toHaveLength(1);
  expect(ofType(await machine.run('check'), 'finding')).toEqual([]);
});

test('an access may span many small pages', async () => {
  const machine = await debugging(
    'machine toy page=4 index-bits=3',
    'poke8 0 0x87 0x85 0x83',
    'write64 3 0x0807060504030201',
  );
  expect(await machine.value('peek8 0x1f')).toBe('0x1');
  expect(await machine.value('peek32 0x14')).toBe('0x5040302');
  expect(await machine.value('peek32 0xc')).toBe('0x80706');
  expect(await machine.value('read64 3')).toBe('0x807060504030201');
});

test.each([
  ['page=24', 'cannot be 24 bytes'],
  ['entry-bytes=3', 'cannot be 3 bytes'],
  ['index-bits=5,,5', 'is not a value'],
  ['index-bits=5,0', 'out of range'],
  ['index-bits=20,20,20', '65 bits'],
])('%s is refused', async (option, message) => {
  expect((await new Debugger().error(`machine toy ${option}`)).message).toContain(message);
});

const pageLine = (page, index, byte, gap) =>
  `page ${String(page).padStart(3)}:${Array.from({ length: 32 }, (_, at) => gap + (at === index ? byte : '7f')).join('')}`;
const homework = (gap) =>
  [
    pageLine(5, 6, '89', gap),
    pageLine(9, 4, '1a', gap),
    pageLine(10, 3, '85', gap),
    'PDBR: 10',
    'Virtual Address 0cc4:',
    'Virtual Address 0x0ce0:',
  ].join('\n');

test.each([
  ['plain', homework('')],
  ['spaced and quoted', homework(' ').replace(/^/gm, '> ')],
  ['wrapped', homework(' ').replace(/.{80}/g, '$&\r\n')],
])('a homework opens with its program: %s', async (_, text) => {
  const machine = await pasting(text);
  expect(ofType(await machine.run('next', 'next'), 'access')).toMatchObject([
    { va: '0xcc4', pa: '0x124', value: '0x1a' },
    { va: '0xce0', outcome: 'fault' },
  ]);
  expect(await machine.last('why')).toMatchObject({ blame: ['0xa7'], fix: [] });
});

test('a frame number given to `entry` is answered with its address', async () => {
  const machine = await debugging('machine toy');
  expect((await machine.error('entry 0x40 3 5 V')).hint).toContain('frame 0x5 is at 0xa0');
});
