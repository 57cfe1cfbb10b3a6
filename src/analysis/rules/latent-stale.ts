// TLB entries that no access would find stale now, but that lack an invalidation all the same.

import { SV39, X86_32 } from '../../arch/common/rule-examples.ts';
import type { Rule, Survey } from '../../arch/contract/rule.ts';
import { entryAt, pathOf } from '../../arch/radix/causes.ts';
import { type Decoded, sameMeaning } from '../../arch/radix/decoded.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import { RadixMmu } from '../../arch/radix/mmu.ts';
import { hex } from '../../core/format.ts';
import { WRITE } from '../../core/rights.ts';
import { isVisible } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import { grouped } from '../grouped.ts';

/** A table entry that a TLB entry was made from, and what it means now. */
interface Source {
  readonly cached: Translation;
  readonly isActive: boolean;
  readonly before: EntryRead;
  readonly now: Decoded;
}

function sourcesOf({ machine: { mmu, memory } }: Survey): Source[] {
  if (!(mmu instanceof RadixMmu)) return [];
  const { tlb, paging }: RadixMmu = mmu;
  return tlb.used().flatMap(({ slot, entry: cached }) =>
    (cached.guest || mmu.tables.staleness(slot) ? [] : pathOf(paging, cached)).map((before) => ({
      cached,
      isActive: isVisible(cached, paging.asid),
      before,
      now: before.level.decode(memory.read(before.pa, before.size) ?? before.value, before.index),
    })),
  );
}

const isOutdated = ({ before: { decoded }, now }: Source) =>
  'grants' in decoded && !sameMeaning(decoded, now);

/** Only a warning: a kernel may put the invalidation off until that space runs again. */
export const staleElsewhere: Rule = {
  name: 'stale-elsewhere',
  summary: 'an outdated TLB entry of another address space',
  example: [...SV39, 'entry 0x1000 0 0 V R', 'read 0', 'set satp 0x8000100000000002', 'poke64 0x1000 0'],
  find: (survey) =>
    grouped(
      sourcesOf(survey).filter((source) => !source.isActive && isOutdated(source)),
      ({ cached }) => cached.asid,
    ).map((group) => {
      const [{ cached, before }] = group;
      return {
        severity: 'warning',
        isOfOneCpu: true,
        message: `the TLB still has page ${hex(cached.va)} of address space ${cached.asid}, but ${entryAt(before)} has changed; it will be stale if that space runs again as it is`,
        blame: [...new Set(group.map((source) => source.before.pa))],
        remedy: `invalidate it in address space ${cached.asid} too, or all of that space before it runs`,
      };
    }),
};

const isCleaned = ({ cached, now }: Source) =>
  cached.dirty && (cached.rights & WRITE) !== 0 && now.kind === 'leaf' && !now.dirty;

export const dirtyBitCached: Rule = {
  name: 'dirty-bit-cached',
  summary: 'a dirty bit cleared in the table, but still set in the TLB',
  example: [...X86_32, 'entry 0x2000 0 0x5000 P W', 'write 0 1', 'entry 0x2000 0 0x5000 P W A'],
  find(survey) {
    const cleaned = sourcesOf(survey).filter((source) => source.isActive && isCleaned(source));
    return cleaned.slice(0, 1).map(({ cached, before }) => ({
      severity: 'warning',
      isOfOneCpu: true,
      message: `the dirty bit of ${entryAt(before)} was cleared, but the TLB has page ${hex(cached.va)} as dirty, so the next write will not mark it`,
      blame: [...new Set(cleaned.map((source) => source.before.pa))],
      remedy: 'invalidate each page whose dirty bit is cleared',
    }));
  },
};
