import type { AccessRequest } from '../../core/access.ts';
import type { Pa, Range, Va } from '../../core/address.ts';
import type { Cause } from '../../core/fault.ts';
import type { Mapping, Staleness } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import type { Tree } from '../radix/tree.ts';

/** What analysis asks of an MMU. None of it changes anything. */
export interface MmuTables {
  /** Where the tables send `va`, whatever its rights. */
  probe(va: Va): Pa | undefined;
  /** The tables in force, or those under another root. */
  addressSpace(root?: Pa): AddressSpace;
  staleness(slot: number): Staleness | undefined;
  /** The command that drops a page from the TLB, in the architecture's own words. */
  invalidation?(va: Va): string;
  /** Whether the hardware may remember that an entry was not valid, so that a new one needs an invalidation too. */
  readonly cachesInvalidEntries?: boolean;
  /** The bits of an entry that the hardware sets to record use. */
  readonly usageBits?: bigint;
  /** Why an access that is allowed perhaps should not be. */
  surprises?(request: AccessRequest): readonly Cause[];
  /** The tree that translates `va`, or would with paging on. Only radix machines have one. */
  treeOf?(va: Va): Tree;
  /** The registers without which nothing can be translated; with `va`, those that it needs. */
  rootRegisters?(va?: Va): readonly string[];
}

export type AddressSpace =
  | { readonly kind: 'trees'; readonly trees: readonly Tree[] }
  /** A guest's, through a second stage. No one tree in physical memory describes it. */
  | { readonly kind: 'nested' }
  | FlatSpace
  | NoSpace;

export interface NoSpace {
  readonly kind: 'none';
  readonly reason: string;
  readonly hint: string;
  /** The register that says so, where a source may lack it. */
  readonly register?: string;
}

/** Tables that are searched or indexed, not descended. Every frame asks for the space, so its methods do the work. */
export interface FlatSpace {
  readonly kind: 'flat';
  readonly title: string;
  /** Undefined where the OS loads the TLB from nowhere that is known. */
  table(): FlatTable | undefined;
  /** Whether each entry can forbid execution. */
  readonly hasExecuteBit?: boolean;
  /** Ascending. */
  mappings(): readonly FlatMapping[];
}

export interface FlatTable {
  readonly title: string;
  readonly register: string;
  readonly ranges: readonly Range[];
}

export interface FlatMapping extends Mapping {
  /** The table entries that make it, or else the register. */
  readonly sources?: readonly Word[];
  readonly register?: string;
}
