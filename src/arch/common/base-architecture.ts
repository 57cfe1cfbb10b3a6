import type { Architecture } from '../contract/architecture.ts';
import { pointerRegisters } from '../contract/architecture.ts';
import { TAGGED_PAGE_OPERANDS } from './page-operands.ts';

/** Defaults for a machine with a `BaseMmu`. It spreads them, and adds what differs. */
export function baseArchitecture(addressBits: number): Omit<Architecture, 'name' | 'summary' | 'createMmu'> {
  return {
    byteOrder: 'little',
    fetchSize: 1,
    options: [],
    registers: pointerRegisters(addressBits, ['pc']),
    tlbOperands: TAGGED_PAGE_OPERANDS,
    instructions: [],
    physicalBits: () => addressBits,
    explainCode: () => 'not a fault of this machine',
  };
}
