import type { Pa, Va } from '../../core/address.ts';
import type { Field } from '../../core/field.ts';
import type { TableFormat } from '../../core/table-format.ts';

/** How the panes and the commands show an MMU. */
export interface MmuDisplay {
  /** `32-bit paging`, `Sv39`. */
  readonly mode: string;
  /** The registers that matter in this mode, most important first. */
  readonly shownRegisters: readonly string[];
  /** The kinds of table of this mode, root first. */
  readonly formats: readonly TableFormat[];
  readonly encoding: EntryEncoding;
  /** What serves a miss if not a walk of a tree, and the register that locates its table. */
  readonly refill?: { readonly by: 'hash' | 'os'; readonly register: string };
  split(va: Va): readonly AddressPart[];
  tlbView(): TlbView;
}

/** What the `entry` command needs to write an entry. */
export interface EntryEncoding {
  readonly format: TableFormat;
  readonly fields: readonly Field[];
  /** Names for common combinations of bits. */
  readonly shorthands?: Readonly<Record<string, bigint>>;
  /** The bits that hold `frame`, or undefined if it is too high or not aligned. */
  frameBits(frame: Pa, flags: bigint): bigint | undefined;
  /** Moves the flags to their places, where those depend on the type of the entry. */
  arranged?(flags: bigint): bigint;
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
