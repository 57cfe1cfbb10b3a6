// Armv7-A ARM, B4.2.2, "TLB maintenance operations". With one TLB, the shareable and one-sided forms are these too.
import { isVisible } from '../../core/tlb.ts';
import type { Instruction } from '../contract/architecture.ts';
import { type Arm32Mmu, isOfPage } from './mmu.ts';

const LAST_ASID = 0xff;

export const INSTRUCTIONS: readonly Instruction<Arm32Mmu>[] = [
  { name: 'tlbiall', usage: '', summary: 'drop all TLB entries', run: ({ tlb }) => tlb.drop() },
  {
    name: 'tlbiasid',
    usage: 'ASID',
    summary: "drop one address space's entries, but not global ones",
    run({ tlb }, operands) {
      const asid = operands.count('an ASID', LAST_ASID);
      tlb.drop((entry) => !entry.global && entry.asid === asid);
    },
  },
  {
    name: 'tlbimva',
    usage: 'VA [ASID]',
    summary: 'drop a page of one address space, by default the current one, or a global page',
    run({ tlb, paging }, operands) {
      const va = operands.address('an address');
      const asid = operands.done ? paging.asid : operands.count('an ASID', LAST_ASID);
      tlb.drop((entry) => isOfPage(entry, va) && isVisible(entry, asid));
    },
  },
  {
    name: 'tlbimvaa',
    usage: 'VA',
    summary: 'drop a page of every address space',
    run: (mmu, operands) => mmu.invalidate(operands.address('an address')),
  },
];
