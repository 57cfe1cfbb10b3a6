import { SOURCES_OPERAND } from '../common/page-operands.ts';
import { checkSlot } from '../common/page-tlb-storage.ts';
import type { OperandSpec } from '../contract/operands.ts';
import { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import type { Cp0 } from './cp0.ts';
import { checkPageMask, pairOf, pairRegisters, registersOf } from './entries.ts';
import { MAX_SLOTS } from './registers.ts';

const word = (name: string, summary: string): OperandSpec => ({
  name,
  kind: 'hex',
  max: 0xffffffffn,
  summary,
});

export const TLB_OPERANDS: readonly OperandSpec[] = [
  { name: 'index', kind: 'count', max: BigInt(MAX_SLOTS - 1), summary: 'the slot (the first free one)' },
  { ...word('entryhi', 'page pair and ASID'), required: true },
  word('entrylo0', 'the even page (0)'),
  word('entrylo1', 'the odd page (0)'),
  word('pagemask', 'the page size (0, for 4 KiB)'),
  SOURCES_OPERAND,
];

export class MipsStorage implements TlbStorage {
  constructor(private readonly cp0: Cp0) {}

  loadTlb(operands: Operands): number {
    const values = pairRegisters((name) => operands.value(name) ?? 0n);
    checkPageMask(values.pagemask);
    const slot = checkSlot(this.cp0.tlb, operands.count('index') ?? this.cp0.freeSlot);
    this.cp0.tlb.fill(slot, pairOf(values, operands.entries('via')));
    return slot;
  }

  tlbOperands(slot: number): Operands {
    const pair = this.cp0.tlb.entries[slot];
    return Operands.of({
      index: BigInt(slot),
      ...(pair && registersOf(pair)),
      via: pair?.sources.length ? pair.sources : undefined,
    });
  }
}
