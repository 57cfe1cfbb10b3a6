import type { Pa } from './address.ts';
import type { Field } from './field.ts';
import type { WordSize } from './word.ts';

/** How to read and write the entries of one kind of table. */
export interface TableFormat {
  /** `PD`. */
  readonly name: string;
  /** `page directory`. */
  readonly title: string;
  /** `PDE`. */
  readonly entryName: string;
  /** Height above the last level. It picks the colour, so that a page table looks the same in every mode. */
  readonly height: number;
  readonly entrySize: WordSize;
  /** Bytes from one entry to the next. */
  readonly stride: number;
  readonly count: number;
  /** The fields that apply, which can depend on the entry's type. */
  fields(value: bigint): readonly Field[];
  explain(value: bigint): EntryExplanation;
}

export interface EntryExplanation {
  /** `frame 72445000`, `not present`. */
  readonly summary: string;
  readonly memoryType?: string | undefined;
  /** Where the entry leads, if it is valid. */
  readonly target?: Pa;
  /** The format of what it leads to, if that is a table. */
  readonly next?: TableFormat;
}

export interface Table {
  readonly pa: Pa;
  readonly format: TableFormat;
}

export function entryAddress({ pa, format }: Table, index: number): Pa {
  return pa + BigInt(index * format.stride);
}

export function tableSize(format: TableFormat): number {
  return format.count * format.stride;
}
