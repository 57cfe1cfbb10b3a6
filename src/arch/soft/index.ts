import { baseArchitecture } from '../common/base-architecture.ts';
import { PAGE_OPERANDS } from '../common/page-operands.ts';
import type { Architecture } from '../contract/architecture.ts';
import { explainCode } from './faults.ts';
import { SoftMmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';

export const soft: Architecture<SoftMmu> = {
  ...baseArchitecture(32),
  name: 'soft',
  summary: 'the textbook MMU: a TLB that the OS loads, and nothing else',
  registers: REGISTERS,
  privileges: { user: { user: 1n }, kernel: { user: 0n } },
  tlbOperands: PAGE_OPERANDS,
  createMmu: (hardware, geometry) => new SoftMmu(hardware, geometry),
  explainCode,
};
