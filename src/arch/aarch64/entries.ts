// A descriptor. Bit 1 tells a table from a block, and at level 3 must be set for a page.
//
//  62       61        60        59        54   53   47:12  11  10  9:8  7    6    4:2   1  0
//  APTable2 APTable1  UXNTable  PXNTable  UXN  PXN  frame  nG  AF  SH   AP2  AP1  attr  T  V
//  └──────────── tables only ──────────┘  └──────────────── blocks and pages ───────────┘

import type { Pa } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { type Field, field, flag, isSet } from '../../core/field.ts';
import { KERNEL_EXECUTE, USER, USER_EXECUTE, WRITE } from '../../core/rights.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { ABSENT, type Decoded, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import { forbids, grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import { misplacedBlock, outputTooWide } from './causes.ts';

const V = flag('V', 0, 'valid', 'not valid');
const T = flag('T', 1, 'table');
const PAGE = flag('T', 1, 'page', 'block');
const ATTR = field('ATTR', 4, 2, 'memory type');
export const AP1 = flag('AP1', 6, 'user', 'supervisor');
export const AP2 = flag('AP2', 7, 'read-only', 'writable');
const SH = field('SH', 9, 8, 'shareability', { 2: 'outer shareable', 3: 'inner shareable' });
export const AF = flag('AF', 10, 'accessed', 'not accessed');
const NG = flag('nG', 11, 'per ASID', 'global');
const PXN = flag('PXN', 53, 'EL1 no-execute');
const UXN = flag('UXN', 54, 'EL0 no-execute');
const PXN_TABLE = flag('PXNTable', 59, 'EL1 no-execute below');
const UXN_TABLE = flag('UXNTable', 60, 'EL0 no-execute below');
const AP_TABLE1 = flag('APTable1', 61, 'supervisor below');
const AP_TABLE2 = flag('APTable2', 62, 'read-only below');

const LEAF_FIELDS = [V, PAGE, ATTR, AP1, AP2, SH, AF, NG, PXN, UXN];
const TABLE_LIMITS = [PXN_TABLE, UXN_TABLE, AP_TABLE1, AP_TABLE2];
const RIGHT_BITS = {
  leaf: [grants(AP1, USER), forbids(AP2, WRITE), forbids(PXN, KERNEL_EXECUTE), forbids(UXN, USER_EXECUTE)],
  table: [
    forbids(AP_TABLE1, USER),
    forbids(AP_TABLE2, WRITE),
    forbids(PXN_TABLE, KERNEL_EXECUTE),
    forbids(UXN_TABLE, USER_EXECUTE),
  ],
};
export const FRAME = mask(47, 12);

/** Arm ARM, "VMSAv8-64 translation table format descriptors". */
export class Aarch64Codec implements EntryCodec {
  readonly entrySize = 8;
  readonly validBit = V;
  readonly chosenFlags = mask(11) & ~AF.mask;
  private readonly frame: bigint;
  private readonly tooHigh: bigint;

  constructor(
    private readonly granuleShift: number,
    private readonly outputBits: number,
  ) {
    this.frame = mask(47, granuleShift);
    this.tooHigh = mask(47, outputBits);
  }

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, V)) return ABSENT;
    const isBlock = !isSet(value, T);
    if (isBlock && !this.hasBlocks(level)) return invalid(misplacedBlock(value, T, level));
    const pa = value & this.frame;
    if (pa & this.tooHigh) return invalid(outputTooWide(pa, this.outputBits));
    if (level.below && !isBlock)
      return { kind: 'table', pa, grants: rightsOf(value, RIGHT_BITS.table), global: false };
    const granted = rightsOf(value, RIGHT_BITS.leaf);
    return {
      kind: 'leaf',
      pa: pa & -level.span,
      grants: granted,
      global: !isSet(value, NG),
      dirty: true,
      attributes: 0,
    };
  }

  fields(value: bigint, level: Level): readonly Field[] {
    return level.below && isSet(value, T) ? [V, T, ...TABLE_LIMITS] : LEAF_FIELDS;
  }

  rightBits(kind: 'table' | 'leaf'): readonly RightBit[] {
    return RIGHT_BITS[kind];
  }

  addressIn(value: bigint): bigint {
    return value & ~mask(11);
  }

  make(pa: Pa, level: Level, user: boolean): bigint {
    return pa | V.mask | T.mask | (level.below ? 0n : AF.mask | (user ? AP1.mask | NG.mask : 0n));
  }

  encoding(lowest: Level): EntryEncoding {
    return {
      format: lowest,
      fields: [...LEAF_FIELDS, field('AP', 7, 6, 'access permissions'), ...TABLE_LIMITS],
      shorthands: {
        table: V.mask | T.mask,
        page: V.mask | T.mask,
        block: V.mask,
        user: AP1.mask,
        ro: AP2.mask,
      },
      frameBits: (frame) => (frame & ~FRAME ? undefined : frame),
    };
  }

  /** Armv8.0 has blocks at level 2, and with the 4 KiB granule at level 1 too. */
  private hasBlocks({ height }: Level): boolean {
    return height === 1 || (height === 2 && this.granuleShift === 12);
  }
}
