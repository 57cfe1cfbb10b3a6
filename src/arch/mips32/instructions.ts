import type { Instruction } from '../contract/architecture.ts';
import type { Cp0 } from './cp0.ts';
import type { MipsMmu } from './mmu.ts';

function instruction(name: string, summary: string, run: (cp0: Cp0) => void): Instruction<MipsMmu> {
  return { name, usage: '', summary, run: (mmu) => run(mmu.cp0) };
}

export const INSTRUCTIONS = [
  instruction('tlbp', 'look for EntryHi in the TLB, and put its slot in Index', (cp0) => cp0.probe()),
  instruction('tlbr', 'read the slot at Index into EntryHi, EntryLo0, EntryLo1 and PageMask', (cp0) =>
    cp0.read(),
  ),
  instruction('tlbwi', 'write those four registers to the slot at Index', (cp0) => cp0.writeIndexed()),
  instruction('tlbwr', 'write those four registers to the slot at Random', (cp0) => cp0.writeRandom()),
];
