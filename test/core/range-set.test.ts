import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Journal } from '../../src/core/journal.ts';
import { RangeSet } from '../../src/core/range-set.ts';

const ADDRESSES = Array.from({ length: 80 }, (_, address) => address);

test('it holds what was added and nothing else, after each undo too', () => {
  const addition = fc.record({ start: fc.nat(63), size: fc.nat(12) });
  const property = fc.property(fc.array(addition, { maxLength: 20 }), (additions) => {
    const journal = new Journal();
    const set = new RangeSet(journal);
    const marks = additions.map(({ start, size }) => {
      set.add([{ start: BigInt(start), end: BigInt(start + size) }]);
      return journal.mark;
    });
    for (const [index, mark] of [...marks.entries()].reverse()) {
      journal.undoTo(mark);
      const wasAdded = (address) =>
        additions.slice(0, index + 1).some(({ start, size }) => address >= start && address < start + size);
      expect(ADDRESSES.filter((address) => set.holds(BigInt(address), 1))).toEqual(
        ADDRESSES.filter(wasAdded),
      );
      expect(ADDRESSES.filter((address) => set.surelyHolds(address, 1)).every(wasAdded)).toBe(true);
      expect(set.ranges.every(({ start }, at) => at === 0 || start > set.ranges[at - 1].end)).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('an addition keeps its neighbours alone in the journal, and not the whole set', () => {
  const set = new RangeSet(new Journal());
  const swap = set.swap.bind(set);
  let kept = 0;
  set.swap = (index, replacement) => {
    const replaced = swap(index, replacement);
    kept += replaced.ranges.length;
    return replaced;
  };
  for (let page = 0n; page < 12_000n; page++) set.add([{ start: page * 8192n, end: page * 8192n + 4096n }]);
  expect(set.ranges).toHaveLength(12_000);
  expect(kept).toBeLessThan(24_000);
});
