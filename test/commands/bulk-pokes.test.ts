import { expect, test } from 'vitest';
import { debugging, stateOf } from '../support/session.ts';

const SPELLINGS = [
  (pa, value) => `poke32 0x${pa} 0x${value}`,
  (pa, value) => `poke64\t${pa.toUpperCase()}  ${value.toUpperCase()} 7  # an entry`,
  (pa, value) => `poke32 ${pa} 0x${value} ${value} \r`,
];

test('a long stretch of pokes leaves what the same lines leave one by one, however they are spelt and scattered', async () => {
  const lines = Array.from({ length: 4000 }, (_, index) => {
    const pa = index % 5 === 0 ? ((index * 7919) % 64) * 4096 + 4092 : 0x1000 + 4 * index;
    return SPELLINGS[index % SPELLINGS.length](pa.toString(16), (index * 0x1003).toString(16));
  });
  const [inBulk, singly] = [await debugging(lines), await debugging(lines.join('\nprint 0\n'))];
  expect(inBulk.session.timeline.history.end).toBeLessThan(lines.length / 2);
  expect(stateOf(inBulk).memory).toEqual(stateOf(singly).memory);
});
