// Whether some memory is a table, by the look of it.

import type { Machine } from '../../arch/machine.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import type { Level } from '../../arch/radix/level.ts';
import type { Pa, Va } from '../../core/address.ts';
import { mapTogether } from '../../core/memory-source.ts';
import { looksLikeLeftover } from '../leftover.ts';
import { entriesAt } from '../siblings.ts';

/** Whether the memory at `pa` looks like a table that has an entry for `va`. */
export function servesAsTable(machine: Machine, pa: Pa, level: Level, va: Va): boolean {
  const entries = entriesAt(machine, pa, level);
  const needed = entries.find(({ index }) => index === level.indexOf(va));
  const isFiller = entries.length === level.count && entries.every(({ value }) => value === needed?.value);
  return (
    needed !== undefined &&
    needed.decoded.kind !== 'absent' &&
    !isFiller &&
    !looksLikeLeftover(entries, machine.memory)
  );
}

export function isNoTable(machine: Machine, pa: Pa, level: Level): boolean {
  const entries = pa > 0n && machine.memory.holds(pa, 1) ? entriesAt(machine, pa, level) : [];
  return (
    entries.every(({ decoded }) => decoded.kind === 'absent') || looksLikeLeftover(entries, machine.memory)
  );
}

/** Those of `frames` that could be the table for `va`, and that `path` has not been through already. */
export function tablesAmong(
  machine: Machine,
  frames: readonly Pa[],
  level: Level,
  va: Va,
  path: readonly EntryRead[],
): Pa[] {
  const walked = path.map(({ pa }) => pa & ~0xfffn);
  const others = frames.filter((pa) => !walked.includes(pa));
  const fitting = mapTogether(others, (pa) => servesAsTable(machine, pa, level, va));
  return others.filter((_, index) => fitting[index]);
}
