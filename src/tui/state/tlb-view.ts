import type { TlbView } from '../../arch/contract/mmu-display.ts';
import type { Machine } from '../../arch/machine.ts';
import { Kept } from '../kept.ts';

const last = new Kept<TlbView>();

/** The same object for as long as it would show the same. */
export function tlbViewOf(machine: Machine): TlbView {
  const { mmu, registers } = machine;
  return last.get([machine, mmu.tlb.revision, registers.edition], () => mmu.display.tlbView());
}
