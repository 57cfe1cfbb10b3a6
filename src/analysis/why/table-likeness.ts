// Whether some memory is a table, by the look of it.
import type { Machine } from '../../arch/machine.ts';
import type { Level } from '../../arch/radix/level.ts';
import type { Pa, Va } from '../../core/address.ts';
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
