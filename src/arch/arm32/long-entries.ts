// A long descriptor, of LPAE: Armv7-A ARM, B3.6. Bit 1 tells a table from a block, and at level 3 must be set.
//
//  62        61        60       59        54  53   52    39:12  11  10  9:8  7    6    5   4:2   1  0
//  APTable2  APTable1  XNTable  PXNTable  XN  PXN  Cont  frame  nG  AF  SH   AP2  AP1  NS  attr  T  V
import type { Pa } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { type Field, field, flag, getField, isSet } from '../../core/field.ts';
import { EXECUTE, KERNEL_EXECUTE, USER, WRITE } from '../../core/rights.ts';
import { ABSENT, type Decoded, invalid } from '../radix/decoded.ts';
import type { Level } from '../radix/level.ts';
import { forbids, grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import { blockAtLastLevel } from './causes.ts';
import type { Controls } from './controls.ts';
import type { Arm32Codec } from './entries.ts';
import { longType } from './memory-types.ts';

export const LEAF = {
  V: flag('V', 0, 'valid', 'not valid'),
  T: flag('T', 1, 'page', 'block'),
  ATTR: field('ATTR', 4, 2, 'memory type'),
  NS: flag('NS', 5, 'non-secure'),
  AP1: flag('AP1', 6, 'user', 'supervisor'),
  AP2: flag('AP2', 7, 'read-only', 'writable'),
  SH: field('SH', 9, 8, 'shareability', { 2: 'outer shareable', 3: 'inner shareable' }),
  AF: flag('AF', 10, 'accessed', 'not accessed'),
  nG: flag('nG', 11, 'per ASID', 'global'),
  Cont: flag('Cont', 52, 'one of a contiguous group'),
  PXN: flag('PXN', 53, 'PL1 no-execute'),
  XN: flag('XN', 54, 'no-execute'),
};
const { V, T, ATTR, AP1, AP2, AF, nG, PXN, XN } = LEAF;

const LEAF_BITS = [
  grants(AP1, USER),
  forbids(AP2, WRITE),
  forbids(PXN, KERNEL_EXECUTE),
  forbids(XN, EXECUTE),
];
const TABLE_BITS = [
  forbids(flag('PXNTable', 59, 'PL1 no-execute below'), KERNEL_EXECUTE),
  forbids(flag('XNTable', 60, 'no-execute below'), EXECUTE),
  forbids(flag('APTable1', 61, 'supervisor below'), USER),
  forbids(flag('APTable2', 62, 'read-only below'), WRITE),
];
export const LIMITS = TABLE_BITS.map((limit) => limit.field);
export const FRAME = mask(39, 12);

export class LongCodec implements Arm32Codec {
  readonly entrySize = 8;
  readonly validBit = V;
  readonly chosenFlags = mask(11) & ~AF.mask;
  readonly typeRegisters = ['mair0', 'mair1'];

  constructor(private readonly controls: Controls) {}

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, V)) return ABSENT;
    if (!level.below && !isSet(value, T)) return invalid(blockAtLastLevel(value | T.mask));
    const pa = value & FRAME;
    if (level.below && isSet(value, T))
      return { kind: 'table', pa, grants: rightsOf(value, TABLE_BITS), global: false };
    return {
      kind: 'leaf',
      pa: pa & -level.span,
      grants: rightsOf(value, LEAF_BITS),
      global: !isSet(value, nG),
      dirty: true,
      attributes: 0,
      memoryType: longType(getField(value, ATTR), this.controls),
    };
  }

  fields(value: bigint, level: Level): readonly Field[] {
    return level.below && isSet(value, T) ? [V, flag('T', 1, 'table'), ...LIMITS] : Object.values(LEAF);
  }

  rightBits(kind: 'table' | 'leaf'): readonly RightBit[] {
    return kind === 'leaf' ? LEAF_BITS : TABLE_BITS;
  }

  accessFlagOf(): Field {
    return AF;
  }

  addressIn(value: bigint): bigint {
    return value & FRAME;
  }

  isUncached(value: bigint): boolean {
    return longType(getField(value, ATTR), this.controls)?.kind === 'device';
  }

  make(pa: Pa, level: Level, user: boolean): bigint {
    return pa | V.mask | T.mask | (level.below ? 0n : AF.mask | (user ? AP1.mask | nG.mask : 0n));
  }
}
