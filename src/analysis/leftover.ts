import type { EntryRead } from '../arch/radix/entry.ts';
import { frameFieldOf } from '../arch/radix/frame-field.ts';
import { padHex } from '../core/format.ts';
import type { PhysicalMemory } from '../core/memory.ts';
import type { Alike } from './last-level.ts';

/** No code gives the entries of one table this many combinations of flags. */
const MANY_PATTERNS = 12;
const FEWEST_WILD = 3;

/** It has reserved bits set, or leads to where there is no memory. */
export function isWild({ decoded }: EntryRead, memory: PhysicalMemory): boolean {
  if (decoded.kind === 'invalid')
    return decoded.flaws.some(({ reason }) => reason !== 'feature-off' && reason !== 'misaligned-page');
  return 'pa' in decoded && !memory.holds(decoded.pa, 1);
}

/** An entry whose value nearly all the others have too. */
export function fillerOf(entries: readonly EntryRead[]): EntryRead | undefined {
  const middle = entries[entries.length >> 1];
  const alike = entries.filter(({ value }) => value === middle?.value);
  return entries.length >= 16 && alike.length >= 0.8 * entries.length ? middle : undefined;
}

/**
 * A guess that a table was never cleared. Code gives its entries a few combinations of flags, even
 * when they are all wrong; data has many, or one poison value nearly throughout.
 */
export function looksLikeLeftover(entries: readonly EntryRead[], memory: PhysicalMemory): boolean {
  const present = entries.filter(({ decoded }) => decoded.kind !== 'absent');
  if (entries.length < 6 || present.length === 0 || entries[0]?.level.codec.isSchematic) return false;
  const isMostlyWild = () =>
    present.filter((entry) => isWild(entry, memory)).length >= Math.max(FEWEST_WILD, 0.8 * present.length);
  const filler = fillerOf(entries);
  if (filler) {
    const { value, size, decoded, level } = filler;
    const isNonsense = decoded.kind === 'invalid' && !memory.holds(level.codec.addressIn(value), 1);
    return /^(..)\1+$/.test(padHex(value, 2 * size)) || isNonsense || isMostlyWild();
  }
  const patternsIn = (some: readonly EntryRead[]) =>
    new Set(some.map(({ value, level }) => Number(value & level.codec.chosenFlags))).size;
  if (patternsIn(entries) >= 5 && isMostlyWild()) return true;
  return (
    present.length < entries.length &&
    patternsIn(present) >= Math.max(MANY_PATTERNS, Math.min(present.length / 2, 48))
  );
}

/** False where `looksLikeLeftover` is sure to be, which spares most tables that closer look. */
export function couldBeLeftover(groups: readonly Alike[], outsideMemory: number): boolean {
  const isOdd = ({ first: { value, decoded, level, size } }: Alike) => {
    const poison = BigInt.asUintN(8 * size, (value & 0xffn) * 0x0101_0101_0101_0101n);
    return decoded.kind === 'invalid' || ((poison ^ value) & ~frameFieldOf(level).mask) === 0n;
  };
  return groups.length >= MANY_PATTERNS || outsideMemory >= FEWEST_WILD || groups.some(isOdd);
}
