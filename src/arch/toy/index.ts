import { baseArchitecture } from '../common/base-architecture.ts';
import { TAGGED_PAGE_OPERANDS } from '../common/page-operands.ts';
import type { Architecture } from '../contract/architecture.ts';
import { explainCode } from './faults.ts';
import { geometryOf, OPTIONS } from './geometry.ts';
import { ToyMmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';

export const toy: Architecture<ToyMmu> = {
  ...baseArchitecture(64),
  name: 'toy',
  summary: 'the page tables of a textbook, with any page size, index widths and entry size',
  plainSize: 1,
  options: OPTIONS,
  registers: REGISTERS,
  tlbOperands: TAGGED_PAGE_OPERANDS.map((spec) => (spec.name === 'size' ? { ...spec, min: 2n } : spec)),
  physicalBits: (options) => geometryOf(options).physicalBits,
  createMmu: (hardware, tlb, options) => new ToyMmu(hardware, tlb, geometryOf(options)),
  explainCode,
  pastes: async () => (await import('./pastes/index.ts')).PASTES,
};
