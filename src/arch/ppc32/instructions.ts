import type { Instruction } from '../contract/architecture.ts';
import type { PpcMmu } from './mmu.ts';

const TLBIE: Instruction<PpcMmu> = {
  name: 'tlbie',
  usage: 'VA',
  summary: 'drop a page from the TLB, in every segment',
  run: (mmu, operands) => mmu.invalidate(operands.address('an address')),
};

export const INSTRUCTIONS = [TLBIE];
