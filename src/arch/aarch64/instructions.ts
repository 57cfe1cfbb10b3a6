import { covers } from '../../core/tlb.ts';
import { dropPage } from '../../core/walk-cycle.ts';
import type { Instruction } from '../contract/architecture.ts';
import type { Aarch64Mmu } from './mmu.ts';

/** With one TLB and no walk cache, the inner-shareable and last-level forms do what the plain ones do. */
const OPERATIONS = ['vmalle1', 'alle1', 'aside1', 'vae1', 'vale1', 'vaae1', 'vaale1'].flatMap((name) => [
  name,
  `${name}is`,
]);

const TLBI: Instruction<Aarch64Mmu> = {
  name: 'tlbi',
  usage: 'vmalle1 | aside1 ASID | vae1 VA [ASID] | vaae1 VA',
  summary: 'drop all TLB entries, one address space, a page of one, or a page of all; VA is not shifted',
  run({ tlb, paging }, operands) {
    const operation = operands.done ? 'vmalle1' : operands.choice('an operation', OPERATIONS);
    if (operation.includes('alle1')) return tlb.drop();
    if (operation.startsWith('aside1')) {
      const asid = operands.count('an ASID', 0xffff);
      return tlb.drop((entry) => !entry.global && entry.asid === asid);
    }
    const va = paging.untagged(operands.address('an address'));
    if (operation.startsWith('vaa')) return tlb.drop((entry) => covers(entry, va));
    dropPage(tlb, va, operands.done ? paging.asid : operands.count('an ASID', 0xffff));
  },
};

export const INSTRUCTIONS = [TLBI];
