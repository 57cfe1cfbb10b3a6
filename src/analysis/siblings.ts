import type { Machine } from '../arch/machine.ts';
import type { EntryRead } from '../arch/radix/entry.ts';
import type { Level } from '../arch/radix/level.ts';
import type { Pa } from '../core/address.ts';
import { tableSize } from '../core/table-format.ts';
import { getWord, viewOf } from '../core/word.ts';
import { nextUsed } from './last-level.ts';

/** The entries of a table that are not zero. */
export function entriesAt({ memory }: Machine, table: Pa, level: Level): EntryRead[] {
  const view = viewOf(memory.readBytes(table, tableSize(level)));
  const size = level.entrySize;
  const entries: EntryRead[] = [];
  for (let index = nextUsed(view, size, 0); index < level.count; index = nextUsed(view, size, index + 1)) {
    const value = getWord(view, index * size, size, memory.byteOrder);
    const pa = table + BigInt(index * size);
    entries.push({ pa, size, value, level, index, decoded: level.decode(value, index) });
  }
  return entries;
}

export function siblingsOf(machine: Machine, { pa, index, level }: EntryRead): EntryRead[] {
  return entriesAt(machine, pa - BigInt(index * level.stride), level);
}
