import type { Architecture } from '../contract/architecture.ts';
import { explainCode } from './faults.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { MipsMmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';
import { RULES } from './rules.ts';
import { TLB_OPERANDS } from './storage.ts';

const EM_MIPS = 8;

export const mips32: Architecture<MipsMmu> = {
  name: 'mips32',
  summary: 'a software-loaded TLB of page pairs, as in the 24K',
  elfMachines: [EM_MIPS],
  byteOrder: 'little',
  fetchSize: 4,
  options: [],
  registers: REGISTERS,
  privileges: {
    user: { 'status.ksu': 2n, 'status.exl': 0n, 'status.erl': 0n },
    kernel: { 'status.ksu': 0n },
  },
  tlbOperands: TLB_OPERANDS,
  instructions: INSTRUCTIONS,
  physicalBits: () => 32,
  createMmu: (hardware, geometry, options) => new MipsMmu(hardware, geometry, options),
  explainCode,
  rules: RULES,
};
