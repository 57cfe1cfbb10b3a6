import type { Machine } from '../../arch/machine.ts';
import type { Pa } from '../../core/address.ts';
import { pathTo } from '../path.ts';
import { siblingsOf } from '../siblings.ts';
import type { Suspects } from './blame.ts';

/** The entry at `pa` on the way to an access, and those whose writes tell its story. Undefined if it is not on the way. */
export function suspectsAround(machine: Machine, access: Suspects['access'], pa: Pa): Suspects | undefined {
  const path = pathTo(machine, access.va);
  const depth = path.findIndex((each) => each.pa === pa);
  const entry = path[depth];
  if (!entry) return undefined;
  const used = siblingsOf(machine, entry).filter(({ decoded }) => 'grants' in decoded);
  const [code] = depth === 0 ? pathTo(machine, machine.registers.get('ip')) : [];
  const anchor = used.find((each) => each.pa === code?.pa && each.pa !== pa)?.pa;
  const nearest =
    entry.value === 0n ? [used.findLast((each) => each.pa < pa), used.find((each) => each.pa > pa)] : [];
  return {
    entry,
    parent: path[depth - 1],
    neighbours: nearest.flatMap((each) => each?.pa ?? []),
    anchor,
    access,
  };
}
