import type { Pa, Va } from './address.ts';
import type { Cause } from './fault.ts';
import type { Rights } from './rights.ts';
import type { TlbTag } from './tlb.ts';
import type { Word } from './word.ts';

/** The one bit of `attributes` that is common to all machines: the rights withhold writing from user mode alone. */
export const KERNEL_WRITES = 0x10;

/** One page as the tables describe it. */
export interface Mapping {
  readonly va: Va;
  readonly pa: Pa;
  readonly size: bigint;
  readonly rights: Rights;
  /** The name of its memory type, if that is not plain write-back. Only listings fill it in. */
  readonly memoryType?: string | undefined;
  /** Under two stages: the guest-physical address between `va` and `pa`. */
  readonly gpa?: Pa | undefined;
}

/** What each stage gave to a combined translation, whose own size and rights are the lesser of the two. */
export interface Stages {
  readonly first: Pick<Mapping, 'size' | 'rights'>;
  readonly second: Pick<Translation, 'size' | 'rights' | 'sources'>;
  /** The second stage's entries on the way to the first one's tables. */
  readonly tableSources: readonly Word[];
}

/** What a walk finds and a TLB caches. */
export interface Translation extends Mapping, TlbTag {
  /** A write through an entry that is not dirty has to walk again, to mark the table. */
  readonly dirty: boolean;
  /** The architecture's own: x86's protection key, PowerPC's PP and G, Arm's domain. */
  readonly attributes: number;
  /** The walk passed through an entry that points back at the root. */
  readonly selfMap: boolean;
  /** The entries that it was made from, root first, as they were then. Empty if it was loaded by hand. */
  readonly sources: readonly Word[];
  readonly stages?: Stages | undefined;
}

/** How a TLB entry differs from what the tables say now. */
export interface Staleness {
  readonly slot: number;
  readonly cached: Mapping;
  /** Undefined if the page is no longer mapped. */
  readonly current: Mapping | undefined;
  /** The source entries that were rewritten, as they were when cached. */
  readonly changed: readonly Word[];
  /** When no entry was rewritten: the register that leads to other tables now. */
  readonly register: string | undefined;
  /** The command that drops the entry, in the architecture's own words. */
  readonly invalidation: string;
  /** Set if the change was in the second stage. */
  readonly stage?: 2;
}

/** A table entry that the CPU keeps in a register, and that has changed in memory. */
export interface StaleRegister extends Pick<Staleness, 'changed' | 'invalidation'> {
  readonly cause: Cause;
}

export function paOf(mapping: Mapping, va: Va): Pa {
  return mapping.pa + (va & (mapping.size - 1n));
}

export function sameTranslation(a: Translation, b: Translation): boolean {
  return a.pa === b.pa && a.size === b.size && a.rights === b.rights && a.attributes === b.attributes;
}
