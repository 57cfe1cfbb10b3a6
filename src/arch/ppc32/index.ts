import { TAGGED_PAGE_OPERANDS } from '../common/page-operands.ts';
import type { Architecture } from '../contract/architecture.ts';
import { essentials } from './essentials.ts';
import { explainCode } from './faults.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { PpcMmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';
import { RULES } from './rules.ts';

const EM_PPC = 20;

export const ppc32: Architecture<PpcMmu> = {
  name: 'ppc32',
  summary: 'BATs, segments and a hashed page table, as in the PowerPC 750',
  elfMachines: [EM_PPC],
  byteOrder: 'big',
  fetchSize: 4,
  options: [],
  registers: REGISTERS,
  privileges: { user: { 'msr.pr': 1n }, kernel: { 'msr.pr': 0n } },
  tlbOperands: TAGGED_PAGE_OPERANDS,
  instructions: INSTRUCTIONS,
  physicalBits: () => 32,
  createMmu: (hardware, geometry) => new PpcMmu(hardware, geometry),
  explainCode,
  rules: RULES,
  essentials,
};
