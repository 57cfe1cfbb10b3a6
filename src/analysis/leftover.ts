import type { EntryRead } from '../arch/radix/entry.ts';
import type { PhysicalMemory } from '../core/memory.ts';

/** It has reserved bits set, or leads to where there is no memory. */
export function isWild({ decoded }: EntryRead, memory: PhysicalMemory): boolean {
  if (decoded.kind === 'invalid')
    return decoded.flaws.some(({ reason }) => reason !== 'feature-off' && reason !== 'misaligned-page');
  return 'pa' in decoded && !memory.holds(decoded.pa, 1);
}

/**
 * A guess that a table was never cleared. Code gives its entries a few combinations of flags, even
 * when they are all wrong; data has many, or one poison value throughout.
 */
export function looksLikeLeftover(entries: readonly EntryRead[], memory: PhysicalMemory): boolean {
  const present = entries.filter(({ decoded }) => decoded.kind !== 'absent');
  if (entries.length < 6 || present.length === 0) return false;
  const patterns = new Set<number>();
  for (const { value } of entries) patterns.add(Number(value & 0xfffn));
  const poisoned = entries.length >= 16 && entries.every(({ value }) => value === entries[0]?.value);
  if (patterns.size < 5 && !poisoned) return false;
  const wild = present.filter((entry) => isWild(entry, memory)).length;
  if (wild >= 3 && wild * 5 >= present.length * 4) return true;
  return (
    present.length < entries.length &&
    patterns.size >= 12 &&
    patterns.size >= Math.min(entries.length / 2, 48)
  );
}
