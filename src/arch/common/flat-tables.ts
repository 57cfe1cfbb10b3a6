import { compareAddresses, partsWithin, rangeOf } from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { entryAddress, type Table, tableSize } from '../../core/table-format.ts';
import type { Word } from '../../core/word.ts';
import type { FlatMapping } from '../contract/mmu-tables.ts';

/** The entries of a table that are not zero. It skips untouched RAM, so a huge, empty table is free. */
export function* usedEntries(memory: PhysicalMemory, table: Table): Iterable<Word & { index: number }> {
  const { stride, entrySize: size } = table.format;
  for (const part of partsWithin(memory.occupiedRanges(), rangeOf(table.pa, tableSize(table.format)))) {
    const end = Number(part.end - table.pa) / stride;
    for (let index = Math.ceil(Number(part.start - table.pa) / stride); index < end; index++) {
      const pa = entryAddress(table, index);
      const value = memory.read(pa, size);
      if (value) yield { pa, size, value, index };
    }
  }
}

/** Ascending, and where several start at one address, only the first of them as given. */
export function firstOfEach(mappings: readonly FlatMapping[]): FlatMapping[] {
  const byVa = new Map(mappings.toReversed().map((mapping) => [mapping.va, mapping]));
  return [...byVa.values()].sort((a, b) => compareAddresses(a.va, b.va));
}
