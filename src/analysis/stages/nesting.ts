import type { MachineView } from '../../arch/contract/machine-view.ts';
import type { Machine } from '../../arch/machine.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import type { Level } from '../../arch/radix/level.ts';
import { RadixMmu } from '../../arch/radix/mmu.ts';
import type { NestedWalker } from '../../arch/radix/nested-walker.ts';
import type { Pa, Va } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import type { RegisterValues } from '../../core/registers.ts';

export type Stage = 1 | 2;

/** Undefined unless a second stage is in force. */
export function nestingOf({ mmu }: MachineView): NestedWalker | undefined {
  return mmu instanceof RadixMmu ? mmu.nested : undefined;
}

/** Runs `look` in the guest that is running, or else in the one that the hypervisor would enter with the registers `entering`. */
export function inGuest<Result>(
  machine: Machine,
  look: (nested: NestedWalker, entering: RegisterValues) => Result,
): Result {
  const { architecture, journal, registers } = machine;
  const entering = nestingOf(machine) ? {} : (architecture.guestMode ?? {});
  return journal.tryOut(() => {
    registers.setAll(entering);
    const nested = nestingOf(machine);
    if (nested) return look(nested, entering);
    throw new InputError(
      'no second stage is in force',
      `leave out \`stage=\`, or turn one on; \`help ${architecture.name}\` lists this machine's registers`,
    );
  });
}

export interface GuestPlace {
  readonly level: Level;
  /** Where the entry lies for the guest. */
  readonly gpa: Pa;
  /** As read at its host-physical address. Undefined if the walk could not reach it. */
  readonly entry: EntryRead | undefined;
}

/** The guest's entries on the way to `va`, up to the first that cannot be reached. */
export function guestPlaces(nested: NestedWalker, va: Va): GuestPlace[] {
  const { paging } = nested.first;
  if (paging.off || paging.treeFor(va).refusal) return [];
  const [{ root, levels }, { path }] = [paging.treeFor(va), nested.walkOf(va)];
  const tables = [root, ...path.flatMap(({ decoded }) => (decoded.kind === 'table' ? decoded.pa : []))];
  return tables.flatMap((table, depth) => {
    const level = levels[depth];
    return level ? { level, gpa: table + BigInt(level.indexOf(va) * level.stride), entry: path[depth] } : [];
  });
}
