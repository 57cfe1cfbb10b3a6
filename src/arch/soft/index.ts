import { PAGE_OPERANDS } from '../common/page-tlb.ts';
import { type Architecture, pointerRegisters } from '../contract/architecture.ts';
import { explainCode } from './faults.ts';
import { SoftMmu } from './mmu.ts';

export const soft: Architecture<SoftMmu> = {
  name: 'soft',
  summary: 'the textbook MMU: a TLB that the OS loads, and nothing else',
  byteOrder: 'little',
  fetchSize: 1,
  options: [],
  registers: [
    { name: 'mmu', width: 1, summary: '1 turns translation on' },
    { name: 'user', width: 1, summary: '1 in user mode, which needs the u right' },
    { name: 'badva', width: 32, summary: 'address of the last trap' },
    { name: 'os.table', width: 32, summary: "physical address of the OS's list of pages" },
    {
      name: 'os.count',
      width: 16,
      summary: 'records in that list; with 0 there is no miss handler, and you are the OS',
    },
    ...pointerRegisters(32, ['pc']),
  ],
  tlbOperands: PAGE_OPERANDS,
  instructions: [],
  physicalBits: () => 32,
  createMmu: (hardware, geometry) => new SoftMmu(hardware, geometry),
  explainCode,
};
