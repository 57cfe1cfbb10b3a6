// A page table entry, as one big-endian value. Eight of them make a group, a PTEG.
//
//  63  62:39  38  37:32  31:12  8  7  6  5  4  3  1:0
//  V   VSID   H   API    frame  R  C  W  I  M  G  PP
//
// API is the top 6 bits of the page index; the other 10 follow from the group that the entry is in.
import type { Va } from '../../core/address.ts';
import { bits, mask } from '../../core/bits.ts';
import { field, flag, getField, isSet, setField } from '../../core/field.ts';
import { hex, padHex } from '../../core/format.ts';
import { EXECUTE, READ, type Rights, USER, WRITE } from '../../core/rights.ts';
import type { TableFormat } from '../../core/table-format.ts';
import type { Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';

export const PAGE_SIZE = 4096n;
export const V = flag('V', 63, 'valid', 'not valid');
export const VSID = field('VSID', 62, 39, 'VSID');
export const H = flag('H', 38, 'secondary hash');
export const API = field('API', 37, 32, 'API');
export const R = flag('R', 8, 'referenced');
export const C = flag('C', 7, 'changed');
export const G = flag('G', 3, 'guarded');
export const PP = field('PP', 1, 0, 'protection', {
  0: 'key 0 only',
  1: 'read-only with key 1',
  2: 'writable',
  3: 'read-only',
});
const FLAGS = [
  V,
  H,
  R,
  C,
  flag('W', 6, 'write-through'),
  flag('I', 5, 'uncached'),
  flag('M', 4, 'coherent'),
  G,
  PP,
];
const FRAME = mask(31, 12);

export function groupFormat(secondary: boolean): TableFormat {
  return {
    name: secondary ? 'PTEG2' : 'PTEG',
    title: `${secondary ? 'secondary' : 'primary'} group`,
    entryName: 'PTE',
    height: secondary ? 1 : 0,
    entrySize: 8,
    stride: 8,
    count: 8,
    fields: () => FLAGS,
    explain: (value) =>
      isSet(value, V)
        ? {
            summary: `VSID ${hex(getField(value, VSID))} API ${hex(getField(value, API))} → frame ${padHex(value & FRAME)}`,
            target: value & FRAME,
          }
        : { summary: 'not valid' },
  };
}

export const ENCODING: EntryEncoding = {
  format: groupFormat(false),
  fields: [...FLAGS, VSID, API],
  frameBits: (frame) => (frame & ~FRAME ? undefined : frame),
};

export function pageIndex(va: Va): bigint {
  return bits(va, 27, 12);
}

/** The upper word that an entry for this page must have. */
export function tagFor(vsid: number, va: Va, secondary: boolean): bigint {
  return setField(
    setField(V.mask | (secondary ? H.mask : 0n), VSID, BigInt(vsid)),
    API,
    pageIndex(va) >> 10n,
  );
}

export function tagOf(pte: bigint): bigint {
  return pte & mask(63, 32);
}

/** What PP allows with each key. Whatever may be read may be executed. */
const RIGHTS_BY_KEY = [
  [READ | WRITE, READ | WRITE, READ | WRITE, READ],
  [0, READ, READ | WRITE, READ],
];

export function rightsOf(attributes: number, key: number): Rights {
  const data = RIGHTS_BY_KEY[key]?.[attributes & Number(PP.mask)] ?? 0;
  return data && !isGuarded(attributes) ? data | EXECUTE : data;
}

export function isGuarded(attributes: number): boolean {
  return isSet(BigInt(attributes), G);
}

/** With the usual keys: 0 for the supervisor, 1 for user mode. */
export function usualRights(attributes: number): Rights {
  return rightsOf(attributes, 0) | (rightsOf(attributes, 1) ? USER : 0);
}

/** The PP and G that come closest. No PP makes a page read-only for the supervisor and hides it from user mode. */
export function attributesFor(rights: Rights): number {
  const pp = rights & WRITE ? (rights & USER ? 2 : 0) : 3;
  return pp | (rights & EXECUTE ? 0 : Number(G.mask));
}

/** The TLB is keyed by VSID and the address within the segment. */
export function translationOf(pte: Word, va: Va): Translation {
  const { value } = pte;
  const attributes = Number(value & (PP.mask | G.mask));
  const rights = usualRights(attributes);
  const page = { va: pageIndex(va) * PAGE_SIZE, pa: value & FRAME, size: PAGE_SIZE, rights };
  return {
    ...page,
    asid: Number(getField(value, VSID)),
    global: false,
    dirty: isSet(value, C),
    attributes,
    selfMap: false,
    sources: [pte],
  };
}
