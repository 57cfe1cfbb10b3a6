import { expect, test } from 'vitest';
import { tableSize } from '../../src/core/table-format.ts';
import { lossesBetween } from '../../src/guest/sanitizer/losses.ts';
import { ModelTlb } from '../../src/guest/sanitizer/model-tlb.ts';
import { Space } from '../../src/guest/sanitizer/space.ts';
import { TableCopy } from '../../src/guest/sanitizer/table-copy.ts';
import { debugging } from '../support/session.ts';

function spaceOf({ session: { machine } }) {
  const { paging } = machine.mmu;
  const [tree] = paging.trees;
  const branches = [];
  const branchAt = (pa, level, start) => {
    const table = new TableCopy(pa, Buffer.from(machine.memory.readBytes(pa, tableSize(level))));
    const branch = { table, level, tree, start, contents: table.contents(level, ''), below: new Map() };
    branches.push(branch);
    for (const [index, child] of branch.contents.children)
      branch.below.set(index, branchAt(child, level.below, start + BigInt(index) * level.span));
    return branch;
  };
  branchAt(tree.root, tree.levels[0], 0n);
  return new Space({ paging, shape: '' }, branches);
}

const ARM = ['machine arm32', 'set ttbr0 0x4000', 'set sctlr.m 1', 'poke32 0x4000 0x8001'];
const NAPOT = [
  'machine riscv64 svnapot=on',
  'set satp 0x8000000000000001',
  'poke64 0x1000 0x801',
  'poke64 0x2000 0x2001',
  'fill64 0x8000 16 0x80000000000060c7',
];

// Svnapot asks for a fence on each of a page's entries.
test.each([
  ['a large page', [...ARM, 'fill32 0x8000 16 0x10011'], 'fill32 0x8000 16 0', 0],
  ['a supersection', [...ARM, 'fill32 0x4000 16 0x40402'], 'fill32 0x4000 16 0', 0],
  ['two large pages', [...ARM, 'fill32 0x8000 32 0x10011'], 'fill32 0x8000 32 0', 16],
  ['small pages', [...ARM, 'fill32 0x8000 16 0x10012 0x1000'], 'fill32 0x8000 16 0', 15],
  ['a NAPOT page', NAPOT, 'fill64 0x8000 16 0', 15],
])('one invalidation after unmapping %s leaves the right entries stale', async (_, setUp, unmap, left) => {
  const machine = await debugging(setUp);
  const rules = machine.session.machine.architecture.guest.tlb;
  const before = spaceOf(machine);
  await machine.run(unmap);
  const tlb = new ModelTlb(rules, before);
  tlb.update(spaceOf(machine), lossesBetween(before, spaceOf(machine), rules));
  expect(tlb.usable.length).toBeGreaterThanOrEqual(16);
  tlb.flush({ va: 0x3000n, reachesGlobal: true });
  expect(tlb.usable).toHaveLength(left);
});
