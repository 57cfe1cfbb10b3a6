import type { Pa, Va } from '../../core/address.ts';
import type { Change, FrameFinder, Reason } from '../../core/fault.ts';
import type { MemoryType } from '../../core/memory-type.ts';
import type { Rights } from '../../core/rights.ts';
import type { Word } from '../../core/word.ts';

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
  /** What it adds to the attributes of the leaves below. */
  readonly attributes?: number;
  /** What the emulator lets pass, and hardware does not. */
  readonly tolerated?: readonly Flaw[];
}

export interface LeafEntry {
  readonly kind: 'leaf';
  readonly pa: Pa;
  readonly grants: Rights;
  readonly global: boolean;
  readonly dirty: boolean;
  readonly attributes: number;
  /** The size of a page that is made of several equal entries, each of which maps the part that its index selects. */
  readonly groupSize?: bigint | undefined;
  /** Undefined where the register that defines it is not known. */
  readonly memoryType?: MemoryType | undefined;
}

export const ABSENT: Decoded = { kind: 'absent' };

/** Whether both lead to the same place with the same rights. */
export function sameMeaning(a: Decoded, b: Decoded): boolean {
  if (!('grants' in a && 'grants' in b) || a.pa !== b.pa || a.grants !== b.grants) return false;
  return a.kind === b.kind && a.attributes === b.attributes;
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
  readonly repair: bigint | ((entry: Word, va: Va, frames: FrameFinder) => readonly Change[]);
}

/** The entry without this flaw; unchanged if only something else can remove it. */
export function withoutFlaw(value: bigint, { without, repair }: Flaw): bigint {
  return without ?? (typeof repair === 'bigint' ? repair : value);
}

export function invalid(...flaws: Flaw[]): InvalidEntry {
  return { kind: 'invalid', flaws };
}
