import { expect, test } from 'vitest';
import { Journal } from '../../src/core/journal.ts';

/** A store of `size` zeros. */
function storeOf(size) {
  const values = Array(size).fill(0);
  return { values, hasCells: true, swap: (key, value) => values.splice(key, 1, value)[0] };
}

test.each(['held', 'released'])('an outer hold keeps its changes with an inner one %s', (inner) => {
  const [journal, store] = [new Journal(), storeOf(1)];
  const start = journal.mark;
  journal.hold();
  journal.change(store, 0, 1);
  const releaseInner = journal.hold();
  journal.change(store, 0, 2);
  if (inner === 'released') releaseInner();
  journal.forgetBefore(journal.mark);
  journal.undoTo(start);
  expect(store.values).toEqual([0]);
});

test('undoing stops at the oldest change that is remembered, once a hold is released', () => {
  const [journal, store] = [new Journal(), storeOf(2)];
  const start = journal.mark;
  const release = journal.hold();
  journal.change(store, 0, 1);
  const remembered = journal.mark;
  journal.change(store, 1, 2);
  release();
  journal.forgetBefore(remembered);
  journal.undoTo(start);
  expect([store.values, journal.mark]).toEqual([[1, 0], remembered]);
});

test('changes are undone in their own cells when the journal grows after forgetting', () => {
  const [journal, store] = [new Journal(), storeOf(5000)];
  for (let key = 0; key < 100; key++) journal.change(store, key, 1);
  const remembered = journal.mark;
  journal.forgetBefore(remembered);
  for (let key = 100; key < 5000; key++) journal.change(store, key, 2);
  journal.undoTo(remembered);
  expect(store.values).toEqual([...Array(100).fill(1), ...Array(4900).fill(0)]);
});

test('condensing keeps one change to a cell, and every change to a store that has no cells', () => {
  const [journal, cells] = [new Journal(), storeOf(1)];
  const switches = new Set();
  const toggler = { swap: (_key, name) => (switches.delete(name) || switches.add(name)) && name };
  const start = journal.mark;
  for (const value of [1, 2, 3]) {
    journal.change(cells, 0, value);
    journal.change(toggler, 0, value);
  }
  journal.condenseSince(start);
  expect([cells.values, switches.size, journal.mark - start]).toEqual([[3], 3, 1 + 3]);
  journal.undoTo(start);
  expect([cells.values, switches.size]).toEqual([[0], 0]);
});
