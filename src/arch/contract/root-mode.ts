import type { Pa } from '../../core/address.ts';
import type { Tree } from '../radix/tree.ts';

/** What a glance makes of a valid entry that is no pointer. */
export const [LEAF, FLAWED] = [-1, -2];

/**
 * A rough reading of the entries above the last level, in plain numbers, since it meets all of memory.
 * It only spares most memory the real decoder.
 */
export interface Glance {
  readonly entrySize: 4 | 8;
  /** An entry with any of these bits is valid. Without it, bit 0. */
  readonly validBits?: number;
  /** From an entry's two signed words: the address of the table that it points at, `LEAF` or `FLAWED`. */
  read(low: number, high: number): number;
  /** Where a root may share its page with other data: the bits of the low word that its pointers have clear. */
  readonly clearInSmallRoot?: number;
}

/** One way to put a root in force. */
export interface RootUse {
  /** `Sv39`. */
  readonly mode: string;
  readonly tree: Tree;
  /** Set where a machine has a root for each half of the address space. */
  readonly half?: 'low' | 'high';
  readonly commands: readonly string[];
}

/** One way in which a stretch of memory could be a root, for `roots` to try. */
export interface RootMode {
  /** Modes of one family read a table of a given height alike. */
  readonly family: string;
  readonly glance: Glance;
  /** A bit that nearly every leaf has and few pointers do, where nothing else tells the two apart. */
  readonly leafMark?: bigint;
  treeAt(root: Pa): Tree;
  /** The likelier first. Their trees differ from that of `treeAt` only in where they lie, and in the length of the root. */
  usesOf(root: Pa): readonly RootUse[];
}
