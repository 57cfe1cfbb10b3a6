import type { Machine } from '../arch/machine.ts';
import type { Tree } from '../arch/radix/tree.ts';
import { type Pa, rangeOf } from '../core/address.ts';
import { tableSize } from '../core/table-format.ts';

/** Boot tables are few. */
const MOST_TABLES = 64;
const MOST_OFFSETS = 4;

/** The offsets at which the tables map any of `places`: virtual less physical. It may throw `NotFetched`. */
export function aliasOffsets(machine: Machine, places: readonly Pa[]): bigint[] {
  const space = machine.mmu.tables.addressSpace();
  const trees = space.kind === 'trees' ? space.trees.filter(({ refusal }) => !refusal) : [];
  return [...new Set(trees.flatMap((tree) => offsetsIn(machine, tree, places)))].slice(0, MOST_OFFSETS);
}

function offsetsIn({ memory }: Machine, tree: Tree, places: readonly Pa[]): bigint[] {
  const offsets: bigint[] = [];
  let tables = [{ pa: tree.root, start: 0n }];
  for (const level of tree.levels) {
    memory.require(tables.map(({ pa }) => rangeOf(pa, tableSize(level))));
    const below: typeof tables = [];
    for (const table of tables) {
      for (let index = 0; index < level.count; index++) {
        const value = memory.read(table.pa + BigInt(index * level.stride), level.entrySize);
        const entry = value ? level.decode(value) : undefined;
        const start = table.start + BigInt(index) * level.span;
        if (entry?.kind === 'table') below.push({ pa: entry.pa, start });
        else if (entry?.kind === 'leaf' && places.some((pa) => entry.pa <= pa && pa < entry.pa + level.span))
          offsets.push(tree.vaAt(start) - entry.pa);
      }
    }
    // Kernels live at the top.
    tables = below.slice(-MOST_TABLES);
  }
  return offsets;
}
