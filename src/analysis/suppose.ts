// Looking at a machine as it would be.
import type { MachineView } from '../arch/contract/machine-view.ts';
import { NotFetched } from '../core/memory-source.ts';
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

/** As `map`, but whatever memory of a live guest the attempts lack is asked for in one round trip. */
export function mapTogether<Item, Result>(items: readonly Item[], attempt: (item: Item) => Result): Result[] {
  const missing: NotFetched[] = [];
  const results = items.flatMap((item) => {
    try {
      return [attempt(item)];
    } catch (error) {
      if (!(error instanceof NotFetched)) throw error;
      missing.push(error);
      return [];
    }
  });
  if (missing.length === 0) return results;
  throw new NotFetched(async () => void (await Promise.all(missing.map(({ fetch }) => fetch()))));
}
