import type { MachineView } from '../arch/contract/machine-view.ts';
import { entryAt } from '../arch/radix/causes.ts';
import type { EntryRead } from '../arch/radix/entry.ts';
import { anchorsOf, pointsBack } from '../arch/radix/self-map.ts';
import { walk } from '../arch/radix/walk.ts';
import type { AccessResult } from '../core/access.ts';
import type { Va } from '../core/address.ts';
import { type Cause, cause } from '../core/fault.ts';
import { hex } from '../core/format.ts';
import { finish } from '../core/step-event.ts';
import { nestingOf } from './stages/nesting.ts';

/** The entries that a walk of `va` would read now; none on a machine without a tree. */
export function pathTo(machine: MachineView, va: Va): readonly EntryRead[] {
  const [{ mmu, memory }, nested] = [machine, nestingOf(machine)];
  if (nested) return nested.first.paging.off ? [] : nested.walkOf(va).path;
  const tree = mmu.tables.treeOf?.(va);
  return tree ? finish(walk(memory, tree, va, true)).path : [];
}

/** The entry at which a walk of `va` leaves the memory that is known. */
export function missingEntryOf(machine: MachineView, va: Va) {
  const { mmu, memory } = machine;
  const tree = nestingOf(machine) ? undefined : mmu.tables.treeOf?.(va);
  const { level, pa: table = 0n } = (tree && finish(walk(memory, tree, va, true)).missing) ?? {};
  const index = level?.indexOf(va) ?? 0;
  return level && { level, index, table, pa: table + BigInt(index * level.stride) };
}

/** An access that is translated, but to where there is nothing. */
export function frameOutsideMemory(
  machine: MachineView,
  { ending, request, tlb }: AccessResult,
): Cause | undefined {
  if (
    ending.outcome !== 'ok' ||
    tlb === 'bypass' ||
    machine.memory.holds(ending.pa, 1) ||
    machine.hasPartialMemory
  )
    return undefined;
  const leaf = pathTo(machine, request.va).at(-1);
  return (
    leaf &&
    cause('outside-memory', `${entryAt(leaf)} sends it to ${hex(ending.pa)}, where there is no memory`, [
      leaf.pa,
    ])
  );
}

/** The recursive entry that a walk of `va` goes through. */
export function recursiveEntryOf(machine: MachineView, va: Va): EntryRead | undefined {
  const tree = machine.mmu.tables.treeOf?.(va);
  const anchors = tree ? anchorsOf(tree, machine.memory) : [];
  return pathTo(machine, va).find(
    ({ decoded, level }) => decoded.kind === 'table' && pointsBack(anchors, level, decoded.pa),
  );
}
