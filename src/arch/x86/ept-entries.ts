// An EPT entry. It is present if it has any of R, W and X.
//
//  63:52    51:M      M-1:12   11:10    9  8  7   6     5:3  2  1  0
//  ignored  reserved  frame    ignored  D  A  PS  IPAT  MT   X  W  R
//
// IPAT and MT are reserved in a pointer.

import type { Pa } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { type Field, field, flag, getField, isSet } from '../../core/field.ts';
import { EXECUTE, READ, WRITE } from '../../core/rights.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { ABSENT, type Decoded, type Flaw, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import { grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import {
  beyondPhysicalBits,
  leafBitsInPointer,
  misalignedPage,
  reservedType,
  writeWithoutRead,
} from './causes.ts';
import { FRAME } from './entries.ts';
import type { Features } from './features.ts';
import { TYPES } from './memory-types.ts';

const R = flag('R', 0, 'readable');
const W = flag('W', 1, 'writable');
const X = flag('X', 2, 'executable');
const MT = field('MT', 5, 3, 'reserved memory type', { 0: 'UC', 1: 'WC', 4: 'WT', 5: 'WP', 6: 'WB' });
const IPAT = flag('IPAT', 6, "the guest's PAT is ignored");
const PS = flag('PS', 7, 'large page');
export const A = flag('A', 8, 'accessed');
export const D = flag('D', 9, 'dirty');

const RWX = field('RWX', 2, 0, 'rights');
const RIGHT_BITS = [grants(R, READ), grants(W, WRITE), grants(X, EXECUTE)];
const LEAF_FIELDS = [R, W, X, MT, IPAT, PS, A, D];
const LEAF_ONLY = mask(7, 3);
const WRITE_BACK = 6n << 3n;
const RESERVED_TYPES = [2, 3, 7];

/** Intel SDM volume 3C, "EPT Translation Mechanism" and "EPT Misconfigurations". */
export class EptCodec implements EntryCodec {
  readonly entrySize = 8;
  readonly validBit = RWX;
  readonly chosenFlags = mask(7);

  constructor(
    private readonly features: Features,
    private readonly marksUse: boolean,
  ) {}

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, RWX)) return ABSENT;
    const flaws = this.flaws(value, level);
    if (flaws.length > 0) return invalid(...flaws);
    const entry = { pa: value & FRAME, grants: rightsOf(value, RIGHT_BITS), global: false };
    if (!this.isLeaf(value, level)) return { ...entry, kind: 'table' };
    const dirty = !this.marksUse || isSet(value, D);
    return { ...entry, kind: 'leaf', dirty, attributes: 0, memoryType: TYPES[Number(getField(value, MT))] };
  }

  fields(value: bigint, level: Level): readonly Field[] {
    if (!this.isLeaf(value, level)) return [R, W, X, PS, A];
    return level.below ? LEAF_FIELDS : LEAF_FIELDS.filter((each) => each !== PS);
  }

  rightBits(): readonly RightBit[] {
    return RIGHT_BITS;
  }

  addressIn(value: bigint): bigint {
    return value & FRAME;
  }

  make(pa: Pa, level: Level): bigint {
    return pa | RWX.mask | (level.below ? 0n : WRITE_BACK);
  }

  encoding(format: Level): EntryEncoding {
    const frameBits = (frame: Pa) => (frame & ~FRAME ? undefined : frame);
    return { format, fields: LEAF_FIELDS, shorthands: { wb: WRITE_BACK }, frameBits };
  }

  private isLeaf(value: bigint, { height }: Level): boolean {
    return height === 0 || (isSet(value, PS) && height <= (this.features.gigabytePages ? 2 : 1));
  }

  private flaws(value: bigint, level: Level): Flaw[] {
    const { physicalBits } = this.features;
    const tooHigh = mask(51, physicalBits);
    const flaws: Flaw[] = [];
    if (isSet(value, W) && !isSet(value, R)) flaws.push(writeWithoutRead(value, R));
    if (value & tooHigh) flaws.push(beyondPhysicalBits(value, tooHigh, physicalBits));
    if (!this.isLeaf(value, level))
      return value & LEAF_ONLY ? [...flaws, leafBitsInPointer(value, LEAF_ONLY)] : flaws;
    const stray = value & FRAME & (level.span - 1n);
    if (stray) flaws.push(misalignedPage(value, value & FRAME, stray, level));
    if (RESERVED_TYPES.includes(Number(getField(value, MT)))) flaws.push(reservedType(value, MT));
    return flaws;
  }
}
