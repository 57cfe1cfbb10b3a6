import type { AccessRequest } from '../core/access.ts';
import type { Translator } from '../core/access-cycle.ts';
import type { Pa, Range, Va } from '../core/address.ts';
import type { Cause } from '../core/fault.ts';
import type { Field } from '../core/field.ts';
import type { TableFormat } from '../core/table-format.ts';
import type { Tlb } from '../core/tlb.ts';
import type { Mapping, Staleness } from '../core/translation.ts';
import type { Word } from '../core/word.ts';
import type { Operands } from './operands.ts';
import type { Tree } from './radix/tree.ts';

/** All that the layers above know of a machine's MMU. Its answers follow the registers as they are now. */
export interface Mmu extends Translator {
  readonly tlb: Tlb;
  /** `32-bit paging`, `Sv39`. */
  readonly mode: string;
  /** Whether the CPU is in user mode. */
  readonly user: boolean;
  /** The smallest page. */
  readonly pageSize: bigint;

  /** Where the tables send `va`, whatever its rights. Changes nothing. */
  probe(va: Va): Pa | undefined;
  /** Why an access that is allowed perhaps should not be. Changes nothing. */
  surprises?(request: AccessRequest): readonly Cause[];
  /** Writes a register, with the hardware's effect on the TLB. */
  writeRegister(name: string, value: bigint): void;

  invalidate(va: Va): void;
  /** The command that does that, in the architecture's own words. */
  invalidation?(va: Va): string;
  /** Returns the slot that it filled. */
  loadTlb(operands: Operands): number;
  /** What `loadTlb` needs to make this slot's entry again. */
  tlbOperands(slot: number): Operands;
  staleness(slot: number): Staleness | undefined;

  /** The tables in force, or those under another root. */
  addressSpace(root?: Pa): AddressSpace;
  /** The tree that translates `va`, or would with paging on. Only radix machines have one. */
  treeOf?(va: Va): Tree;
  /** The registers without which nothing can be translated; with `va`, those that it needs. */
  rootRegisters?(va?: Va): readonly string[];
  readonly encoding: EntryEncoding;
  /** The kinds of table of this mode, root first. */
  readonly formats: readonly TableFormat[];

  split(va: Va): readonly AddressPart[];
  /** The registers that matter in this mode, most important first. */
  readonly shownRegisters: readonly string[];
  tlbView(): TlbView;
}

export type AddressSpace =
  | { readonly kind: 'trees'; readonly trees: readonly Tree[] }
  | FlatSpace
  | { readonly kind: 'none'; readonly reason: string; readonly hint: string };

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

/** What the `entry` command needs to write an entry. */
export interface EntryEncoding {
  readonly format: TableFormat;
  readonly fields: readonly Field[];
  /** Names for common combinations of bits. */
  readonly shorthands?: Readonly<Record<string, bigint>>;
  /** The bits that hold `frame`, or undefined if it is too high or not aligned. */
  frameBits(frame: Pa, flags: bigint): bigint | undefined;
}

export interface AddressPart {
  readonly name: string;
  readonly value: bigint;
  readonly width: number;
  /** The height of the table that it indexes, if it indexes one. */
  readonly height?: number;
}

export interface TlbView {
  readonly columns: readonly string[];
  readonly rows: readonly TlbRow[];
}

export interface TlbRow {
  readonly slot: number;
  readonly cells: readonly string[];
  /** False for an entry of another address space. */
  readonly active: boolean;
}

export function addressPart(
  name: string,
  va: Va,
  shift: number,
  width: number,
  height?: number,
): AddressPart {
  return { name, value: BigInt.asUintN(width, va >> BigInt(shift)), width, height };
}
