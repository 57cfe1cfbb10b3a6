// The linear page table that Context is built for: 16 bytes for each pair of pages, with an
// EntryLo value at the start of each half.
import type { Va } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { padHex } from '../../core/format.ts';
import type { TableFormat } from '../../core/table-format.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { frameBits, frameOf } from './entries.ts';
import { CONTEXT, ENTRY_LO } from './registers.ts';

export const PAGE_SIZE = 4096n;
const FLAGS = [ENTRY_LO.V, ENTRY_LO.D, ENTRY_LO.G, ENTRY_LO.C];

export const LINEAR_TABLE: TableFormat = {
  name: 'PT',
  title: 'linear page table',
  entryName: 'PTE',
  height: 0,
  entrySize: 4,
  stride: 8,
  count: 2 ** 20,
  fields: () => FLAGS,
  explain: (value) =>
    isSet(value, ENTRY_LO.V)
      ? { summary: `frame ${padHex(frameOf(value))}`, target: frameOf(value) }
      : { summary: 'not valid' },
};

export const ENCODING: EntryEncoding = {
  format: LINEAR_TABLE,
  fields: FLAGS,
  frameBits: (frame) => (frame & ~mask(31, 12) ? undefined : frameBits(frame)),
};

/** The virtual address of the entry for `va`. */
export function pteAddress(context: bigint, va: Va): Va {
  return (context & CONTEXT.PTE_BASE.mask) + (va / PAGE_SIZE) * BigInt(LINEAR_TABLE.stride);
}
