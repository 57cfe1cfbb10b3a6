import { TAGGED_PAGE_OPERANDS } from '../common/page-tlb.ts';
import type { Architecture } from '../contract/architecture.ts';
import { codeAndStack } from '../contract/essential.ts';
import { explainCode } from './interrupts.ts';
import { PpcMmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';
import { RULES } from './rules.ts';

export const ppc32: Architecture<PpcMmu> = {
  name: 'ppc32',
  summary: 'BATs, segments and a hashed page table, as in the PowerPC 750',
  byteOrder: 'big',
  fetchSize: 4,
  options: [],
  registers: REGISTERS,
  tlbOperands: TAGGED_PAGE_OPERANDS,
  instructions: [
    {
      name: 'tlbie',
      usage: 'VA',
      summary: 'drop a page from the TLB, in every segment',
      run: (mmu, operands) => mmu.invalidate(operands.address('an address')),
    },
  ],
  physicalBits: () => 32,
  createMmu: (hardware, geometry) => new PpcMmu(hardware, geometry),
  explainCode,
  rules: RULES,
  essentials: ({ registers, mmu }) => codeAndStack(registers, mmu.user),
};
