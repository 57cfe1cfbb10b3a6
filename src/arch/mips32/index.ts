import { InputError } from '../../core/input-error.ts';
import { SOURCES_OPERAND } from '../common/page-tlb.ts';
import type { Architecture, Instruction } from '../contract/architecture.ts';
import type { OperandSpec } from '../contract/operands.ts';
import type { Cp0 } from './cp0.ts';
import { explainCode } from './exceptions.ts';
import { MipsMmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';
import { DUPLICATE_ENTRIES } from './rules.ts';

const MAX_SLOTS = 64;

function instruction(name: string, summary: string, run: (cp0: Cp0) => void): Instruction<MipsMmu> {
  return { name, usage: '', summary, run: (mmu) => run(mmu.cp0) };
}

const word = (name: string, summary: string): OperandSpec => ({
  name,
  kind: 'hex',
  max: 0xffffffffn,
  summary,
});

export const mips32: Architecture<MipsMmu> = {
  name: 'mips32',
  summary: 'a software-loaded TLB of page pairs, as in the 24K',
  byteOrder: 'little',
  fetchSize: 4,
  options: [],
  registers: REGISTERS,
  tlbOperands: [
    { name: 'index', kind: 'count', max: BigInt(MAX_SLOTS - 1), summary: 'the slot (the first free one)' },
    { ...word('entryhi', 'page pair and ASID'), required: true },
    word('entrylo0', 'the even page (0)'),
    word('entrylo1', 'the odd page (0)'),
    word('pagemask', 'the page size (0, for 4 KiB)'),
    SOURCES_OPERAND,
  ],
  instructions: [
    instruction('tlbp', 'look for EntryHi in the TLB, and put its slot in Index', (cp0) => cp0.probe()),
    instruction('tlbr', 'read the slot at Index into EntryHi, EntryLo0, EntryLo1 and PageMask', (cp0) =>
      cp0.read(),
    ),
    instruction('tlbwi', 'write those four registers to the slot at Index', (cp0) => cp0.writeIndexed()),
    instruction('tlbwr', 'write those four registers to the slot at Random', (cp0) => cp0.writeRandom()),
  ],
  physicalBits: () => 32,
  createMmu(hardware, geometry, options) {
    const foreign = ['ways', 'policy', 'seed'].find((name) => options.values.has(name));
    if (foreign) {
      throw new InputError(
        `${foreign}= makes no sense on mips32`,
        'its TLB is fully associative, and the OS picks slots with Index and Random',
      );
    }
    if (geometry.size > MAX_SLOTS) throw new InputError(`a MIPS32 TLB has at most ${MAX_SLOTS} entries`);
    return new MipsMmu(hardware, geometry);
  },
  explainCode,
  rules: [DUPLICATE_ENTRIES],
};
