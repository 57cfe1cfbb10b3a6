import type { Operands } from './operands.ts';

/** What `save` and `tlbload` need of an MMU. */
export interface TlbStorage {
  /** Returns the slot that it filled. */
  loadTlb(operands: Operands): number;
  /** What `loadTlb` needs to make this slot's entry again. */
  tlbOperands(slot: number): Operands;
}
