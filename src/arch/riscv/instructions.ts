import { covers } from '../../core/tlb.ts';
import type { Instruction } from '../contract/architecture.ts';
import type { RiscvMmu } from './mmu.ts';

/** Assembly writes `x0` or `zero` for "every one". */
const EVERY = ['all', 'x0', 'zero'];

const SFENCE_VMA: Instruction<RiscvMmu> = {
  name: 'sfence.vma',
  usage: '[VA|all [ASID]]',
  summary: 'drop TLB entries by page, by address space or both; naming an ASID spares global entries',
  run({ tlb }, operands) {
    const va = operands.done || operands.accept(EVERY) ? undefined : operands.address('an address');
    const asid = operands.done || operands.accept(EVERY) ? undefined : operands.count('an ASID', 0xffff);
    tlb.drop(
      (entry) =>
        (va === undefined || covers(entry, va)) &&
        (asid === undefined || (!entry.global && entry.asid === asid)),
    );
  },
};

export const INSTRUCTIONS = [SFENCE_VMA];
