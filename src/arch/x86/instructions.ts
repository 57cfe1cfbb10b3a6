import { covers } from '../../core/tlb.ts';
import type { Instruction } from '../contract/architecture.ts';
import type { X86Mmu } from './mmu.ts';

const INVPCID_TYPES = ['address', 'context', 'all', 'nonglobal'] as const;

const INVPCID: Instruction<X86Mmu> = {
  name: 'invpcid',
  usage: 'address PCID VA | context PCID | all | nonglobal',
  summary: 'drop TLB entries by PCID; the types may also be given as 0 to 3',
  run({ tlb }, operands) {
    const number = operands.accept(['0', '1', '2', '3']);
    const type = INVPCID_TYPES[Number(number)] ?? operands.choice('a type', INVPCID_TYPES);
    const pcid = type === 'address' || type === 'context' ? operands.count('a PCID', 4095) : undefined;
    const va = type === 'address' ? operands.address('an address') : undefined;
    tlb.drop(
      (entry) =>
        type === 'all' ||
        (!entry.global && entry.asid === (pcid ?? entry.asid) && (va === undefined || covers(entry, va))),
    );
  },
};

export const INSTRUCTIONS = [INVPCID];
