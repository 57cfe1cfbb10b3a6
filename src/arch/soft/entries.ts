// The OS's own table, of which the hardware knows nothing: an unsorted list of 8-byte records.
//
//  63:32  31:12  4  3  2  1  0
//  VA     frame  U  X  W  R  V
import type { Va } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { field, flag, getField, isSet, setField } from '../../core/field.ts';
import { padHex } from '../../core/format.ts';
import { EXECUTE, READ, type Rights, USER, WRITE } from '../../core/rights.ts';
import type { TableFormat } from '../../core/table-format.ts';
import type { Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';

export const PAGE_SIZE = 4096n;
export const V = flag('V', 0, 'valid', 'not valid');
const VA = field('VA', 63, 32, 'page');
const FRAME = mask(31, 12);

const RIGHT_FLAGS = [
  { right: READ, flag: flag('R', 1, 'readable') },
  { right: WRITE, flag: flag('W', 2, 'writable') },
  { right: EXECUTE, flag: flag('X', 3, 'executable') },
  { right: USER, flag: flag('U', 4, 'user') },
];
const FLAGS = [V, ...RIGHT_FLAGS.map((entry) => entry.flag)];

export function tableFormat(count: number): TableFormat {
  return {
    name: 'list',
    title: "OS's page list",
    entryName: 'record',
    height: 0,
    entrySize: 8,
    stride: 8,
    count,
    fields: () => FLAGS,
    explain: (value) =>
      isSet(value, V)
        ? { summary: `page ${padHex(pageOf(value))} → frame ${padHex(value & FRAME)}`, target: value & FRAME }
        : { summary: 'unused' },
  };
}

export const ENCODING: EntryEncoding = {
  format: tableFormat(0x10000),
  fields: [...FLAGS, VA],
  frameBits: (frame) => (frame & ~FRAME ? undefined : frame),
};

export function pageOf(record: bigint): Va {
  return getField(record, VA) & -PAGE_SIZE;
}

export function flagsFor(rights: Rights): bigint {
  return RIGHT_FLAGS.reduce((bits, entry) => (rights & entry.right ? bits | entry.flag.mask : bits), 0n);
}

export function makeRecord(va: Va, frame: bigint, rights: Rights): bigint {
  return setField(frame | V.mask | flagsFor(rights), VA, va);
}

export function translationOf(record: Word): Translation {
  const { value } = record;
  const rights = RIGHT_FLAGS.reduce((all, entry) => (isSet(value, entry.flag) ? all | entry.right : all), 0);
  const page = { va: pageOf(value), pa: value & FRAME, size: PAGE_SIZE, rights };
  return { ...page, asid: 0, global: false, dirty: true, attributes: 0, selfMap: false, sources: [record] };
}
