// Looking at a machine as it would be.
import type { MachineView } from '../arch/contract/machine-view.ts';
import type { Machine } from '../arch/machine.ts';
import type { Change } from '../core/fault.ts';
import type { RegisterValues } from '../core/registers.ts';

/** Runs work with other registers, and an empty TLB if there are any. However it ends, the machine is as it was. */
export function* supposing<Yielded, Result>(
  { journal, registers, mmu }: MachineView,
  values: RegisterValues,
  work: () => Generator<Yielded, Result, void>,
): Generator<Yielded, Result, void> {
  const { mark } = journal;
  try {
    registers.setAll(values);
    if (mmu.tables.treeOf && Object.keys(values).length > 0) {
      mmu.tlb.drop();
      mmu.dropHeldEntries?.();
    }
    return yield* work();
  } finally {
    journal.undoTo(mark);
  }
}

export function withChanges<Result>(
  machine: Machine,
  changes: readonly Change[],
  look: () => Result,
): Result {
  return machine.journal.tryOut(() => {
    for (const change of changes) machine.apply(change);
    return look();
  });
}
