// A table's entries in its box: choosing one, its flags, and the bits at fault.
import type { Pa } from '../../core/address.ts';
import { type Field, getField, isFlag, maskOf, namesOf } from '../../core/field.ts';
import { bitNames } from '../../core/format.ts';
import type { Focus } from '../../core/step-event.ts';
import { entryAddress } from '../../core/table-format.ts';
import { type Box, indexLabel } from './model.ts';

/** Opens the box at the entry that a step is about, and returns its index. */
export function choose(box: Box, { pa, table }: Focus): number {
  if (!table) return 0;
  const { format } = table;
  const index = Number(pa - table.pa) / format.stride;
  box.table = table;
  box.cells = {
    count: format.count,
    label: (row) => indexLabel(format, row),
    place: (row) => ({ pa: entryAddress(table, row), size: format.entrySize }),
  };
  box.chosen = [index];
  return index;
}

/** The row of the entry at `pa`, if the access read it in this box. */
export function rowAt(box: Box, pa: Pa): number | undefined {
  return [...box.found.keys()].find((index) => box.cells?.place(index)?.pa === pa);
}

export function entryIn({ found, table }: Box, index: number): { value: bigint; fields: readonly Field[] } {
  const value = found.get(index);
  return typeof value === 'bigint' && table
    ? { value, fields: table.format.fields(value) }
    : { value: 0n, fields: [] };
}

export function noteFlags(box: Box, index: number): void {
  const { value, fields } = entryIn(box, index);
  const flags = namesOf(value, fields.filter(isFlag)).join(' ');
  const packed = flags.replace(/(?<=\b\w) (?=\w\b)/g, '');
  box.note = { words: [namesOf(value, fields).join(' '), flags, packed], tone: 'plain' };
}

/** `W=0`, `bit 51`. */
function bitsText(value: bigint, fields: readonly Field[], bits: bigint): string {
  const named = fields.filter((field) => field.mask & bits && !field.isAddress);
  const others = bits & ~maskOf(named);
  const states = named.map((field) => `${field.name}=${getField(value, field)}`);
  return [...states, ...(others ? [bitNames(others)] : [])].join(' ');
}

/** `otherwise` is said where no bit of the entry is to blame. */
export function blameBits(
  box: Box,
  index: number,
  bits: bigint,
  reason?: string,
  otherwise = 'at fault',
): void {
  const { value, fields } = entryIn(box, index);
  const culprit = bitsText(value, fields, bits) || otherwise;
  box.blame = { index, bits };
  box.note = { words: [...(reason ? [`${culprit}: ${reason}`] : []), culprit], tone: 'bad' };
  box.fresh = 'note';
}
