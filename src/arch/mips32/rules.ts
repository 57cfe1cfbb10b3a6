import { overlaps, rangeOf } from '../../core/address.ts';
import type { Rule } from '../contract/rule.ts';
import { duplicates } from './causes.ts';
import type { MipsMmu } from './mmu.ts';

const duplicateEntries: Rule<MipsMmu> = {
  name: 'duplicate-tlb-entries',
  summary: 'two TLB entries that can match one address',
  example: ['machine mips32', 'tlbload index=0 entryhi=0x400000', 'tlbload index=1 entryhi=0x400000'],
  *find({ machine }) {
    const used = machine.mmu.tlb.used();
    const reported = new Set<number>();
    for (const { slot, entry } of used) {
      const twins = used.filter(
        ({ entry: other }) =>
          overlaps(rangeOf(entry.va, entry.size), rangeOf(other.va, other.size)) &&
          (entry.global || other.global || entry.asid === other.asid),
      );
      if (twins.length < 2 || reported.has(slot)) continue;
      for (const twin of twins) reported.add(twin.slot);
      const shared = twins.reduce(
        (highest, twin) => (twin.entry.va > highest ? twin.entry.va : highest),
        entry.va,
      );
      const { text, culprits } = duplicates(
        shared,
        twins.map((twin) => twin.slot),
      );
      yield {
        severity: 'error',
        message: text,
        blame: culprits,
        remedy: 'use tlbp before a write, and overwrite the slot that it finds',
      };
    }
  },
};

export const RULES = [duplicateEntries];
