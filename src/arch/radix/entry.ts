import type { Pa, Va } from '../../core/address.ts';
import type { Change, FrameFinder, Reason } from '../../core/fault.ts';
import { type Field, isSet } from '../../core/field.ts';
import { ALL_RIGHTS, type Rights } from '../../core/rights.ts';
import type { Word } from '../../core/word.ts';
import type { Level } from './level.ts';

/** What an entry means at the level where it is read. */
export type Decoded = { readonly kind: 'absent' } | InvalidEntry | TableEntry | LeafEntry;

export interface InvalidEntry {
  readonly kind: 'invalid';
  readonly flaws: readonly Flaw[];
}

export interface TableEntry {
  readonly kind: 'table';
  readonly pa: Pa;
  readonly grants: Rights;
  readonly global: boolean;
}

export interface LeafEntry {
  readonly kind: 'leaf';
  readonly pa: Pa;
  readonly grants: Rights;
  readonly global: boolean;
  readonly dirty: boolean;
  readonly attributes: number;
}

export const ABSENT: Decoded = { kind: 'absent' };

/** Whether both lead to the same place with the same rights. */
export function sameMeaning(a: Decoded, b: Decoded): boolean {
  if (!('grants' in a && 'grants' in b) || a.pa !== b.pa || a.grants !== b.grants) return false;
  return a.kind === 'leaf' ? b.kind === 'leaf' && a.attributes === b.attributes : b.kind === 'table';
}

/** Something in a present entry that makes the hardware reject it. */
export interface Flaw {
  readonly reason: Reason;
  /** Follows the entry's name: `has reserved bit 51 set`. */
  readonly text: string;
  /** Register fields that share the blame. */
  readonly registers?: readonly string[];
  /** The entry without the flaw, where `repair` does not give that. */
  readonly without?: bigint;
  /** The entry without the flaw, or the changes that remove it some other way. */
  readonly repair: bigint | ((entry: EntryRead, va: Va, frames: FrameFinder) => readonly Change[]);
}

export function invalid(...flaws: Flaw[]): InvalidEntry {
  return { kind: 'invalid', flaws };
}

/** An entry as a walk met it. */
export interface EntryRead extends Word {
  readonly level: Level;
  readonly index: number;
  readonly decoded: Decoded;
}

/** `PD[1023]`. */
export function entryName({ level, index }: Pick<EntryRead, 'level' | 'index'>): string {
  return `${level.name}[${index}]`;
}

/** A bit that gives or takes rights. One list of them serves both to decode entries and to assign blame. */
export interface RightBit {
  readonly rights: Rights;
  readonly field: Field;
  readonly grantsWhenSet: boolean;
}

export function grants(field: Field, rights: Rights): RightBit {
  return { rights, field, grantsWhenSet: true };
}

export function forbids(field: Field, rights: Rights): RightBit {
  return { rights, field, grantsWhenSet: false };
}

export function withholds(value: bigint, control: RightBit): boolean {
  return isSet(value, control.field) !== control.grantsWhenSet;
}

export function rightsOf(value: bigint, controls: readonly RightBit[]): Rights {
  let rights = ALL_RIGHTS;
  for (const control of controls) if (withholds(value, control)) rights &= ~control.rights;
  return rights;
}

/** The table that a rejected entry would lead to without its flaws. */
export function tableBehind({ decoded, level, value }: EntryRead): TableEntry | undefined {
  if (decoded.kind !== 'invalid') return undefined;
  const kept = decoded.flaws.reduce(
    (bits, { without, repair }) => bits & (without ?? (typeof repair === 'bigint' ? repair : value)),
    value,
  );
  const behind = level.decode(kept);
  return behind.kind === 'table' ? behind : undefined;
}
