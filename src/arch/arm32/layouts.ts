// The short descriptors: Armv7-A ARM, B3.5.1. Each type keeps the same flags in other places.
//
//                 31:24  23:20  19  18  17  16  15   14:12  11  10  9    8:6  5  4   3   2    1  0
//  table          ─────────── address ────────────────────────────  ·    domain   ·   NS  PXN  0  1
//  section        ── frame ───  NS  0   nG  S   AP2  TEX    AP1 AP0 ·    domain   XN  C   B    1  PXN
//  supersection   frame  35:32  NS  1   nG  S   AP2  TEX    AP1 AP0 ·    39:36    XN  C   B    1  PXN
//  large page     ────────── frame ───────────  XN   TEX    nG  S   AP2  ·    AP1 AP0 C   B    0  1
//  small page     ───────────────── frame ────────────────  nG  S   AP2  TEX  AP1 AP0 C   B    1  XN
//
// ARMv5 has no XN, AP2, S or nG, and gives each quarter of a page its own AP, in bits 5:4 to 11:10.
import { type Field, field, flag } from '../../core/field.ts';

export type FlagName = 'B' | 'C' | 'XN' | 'PXN' | 'DOMAIN' | 'AP' | 'AP2' | 'TEX' | 'S' | 'nG' | 'NS';

export interface Layout {
  readonly name: string;
  /** Of what it maps, or of the table that it points at. */
  readonly size: bigint;
  /** The bits that make an entry one of this type. */
  readonly type: bigint;
  readonly flags: Readonly<Partial<Record<FlagName, Field>>>;
  /** It takes 16 equal entries. */
  readonly isGroup?: boolean;
  readonly hasSubpages?: boolean;
}

export const GROUP = 16;

const B = flag('B', 2, 'bufferable');
const C = flag('C', 3, 'cacheable');
const DOMAIN = field('DOMAIN', 8, 5, 'domain', { 0: 'domain 0' });
const xn = (position: number) => flag('XN', position, 'no-execute');
const pxn = (position: number) => flag('PXN', position, 'PL1 no-execute');
const ns = (position: number) => flag('NS', position, 'non-secure');
const tex = (low: number) => field('TEX', low + 2, low, 'memory type, with C and B:');
const ap = (low: number) =>
  field('AP', low + 1, low, 'access', { ...['no access', 'PL1 only', 'PL0 may only read', 'PL1 and PL0'] });
const sharing = (readOnly: number, shareable: number) => ({
  AP2: flag('AP2', readOnly, 'read-only'),
  S: flag('S', shareable, 'shareable'),
  nG: flag('nG', shareable + 1, 'per ASID', 'global'),
});

const OF_A_PAGE = { B, C, AP: ap(4) };
const OF_A_SECTION = { B, C, AP: ap(10), TEX: tex(12) };
const OF_A_NEW_SECTION = { ...OF_A_SECTION, ...sharing(15, 16), PXN: pxn(0), XN: xn(4), NS: ns(19) };

export const TABLE: Layout = {
  name: 'table',
  size: 0x400n,
  type: 1n,
  flags: { PXN: pxn(2), NS: ns(3), DOMAIN },
};
export const SECTION: Layout = {
  name: 'section',
  size: 0x10_0000n,
  type: 2n,
  flags: { ...OF_A_NEW_SECTION, DOMAIN },
};
export const SUPERSECTION: Layout = {
  name: 'supersection',
  size: 0x100_0000n,
  type: 0x4_0002n,
  flags: OF_A_NEW_SECTION,
  isGroup: true,
};
export const LARGE_PAGE: Layout = {
  name: 'large page',
  size: 0x1_0000n,
  type: 1n,
  flags: { ...OF_A_PAGE, ...sharing(9, 10), TEX: tex(12), XN: xn(15) },
  isGroup: true,
};
export const SMALL_PAGE: Layout = {
  name: 'small page',
  size: 0x1000n,
  type: 2n,
  flags: { ...OF_A_PAGE, ...sharing(9, 10), TEX: tex(6), XN: xn(0) },
};

const OLD_SECTION: Layout = { ...SECTION, flags: { ...OF_A_SECTION, DOMAIN } };
const OLD_SUPERSECTION: Layout = { ...SUPERSECTION, flags: OF_A_SECTION };
const OLD_LARGE_PAGE: Layout = { ...LARGE_PAGE, flags: { ...OF_A_PAGE, TEX: tex(12) }, hasSubpages: true };
const OLD_SMALL_PAGE: Layout = { ...SMALL_PAGE, flags: OF_A_PAGE, hasSubpages: true };
const EXTENDED_PAGE: Layout = { ...SMALL_PAGE, type: 3n, flags: { ...OF_A_PAGE, TEX: tex(6) } };

/** Of a valid entry of level 1. */
export function topLayout(value: bigint, isOld: boolean): Layout {
  if ((value & 3n) === TABLE.type) return TABLE;
  if ((value & SUPERSECTION.type) === SUPERSECTION.type) return isOld ? OLD_SUPERSECTION : SUPERSECTION;
  return isOld ? OLD_SECTION : SECTION;
}

/** Of a valid entry of level 2. */
export function pageLayout(value: bigint, isOld: boolean): Layout {
  if ((value & 3n) === LARGE_PAGE.type) return isOld ? OLD_LARGE_PAGE : LARGE_PAGE;
  return !isOld ? SMALL_PAGE : value & 1n ? EXTENDED_PAGE : OLD_SMALL_PAGE;
}

export const SUBPAGES = [0, 1, 2, 3].map((quarter) => ({
  ...ap(4 + 2 * quarter),
  name: `AP of subpage ${quarter}`,
}));

/** Whether an entry of level 1 has the flags of a section, whatever its type says. A pointer has address bits there, or zeros. */
export function hasSectionFlags(value: bigint): boolean {
  return (value & 0x1cn) !== 0n || ((value & 0xc00n) !== 0n && (value & 0xc_c000n) === 0n);
}
