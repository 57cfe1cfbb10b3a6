// An entry of n bits, at every level:
//
//  n-1  n-2:0
//  V    frame number

import type { Pa } from '../../core/address.ts';
import { fits, mask } from '../../core/bits.ts';
import { addressField, type Field, flag, isSet } from '../../core/field.ts';
import { EXECUTE, READ, WRITE } from '../../core/rights.ts';
import type { WordSize } from '../../core/word.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { ABSENT, type Decoded, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import type { RightBit } from '../radix/right-bits.ts';
import { frameTooHigh } from './causes.ts';
import type { Geometry } from './geometry.ts';

const RIGHTS = READ | WRITE | EXECUTE;

export class ToyCodec implements EntryCodec {
  readonly isSchematic = true;
  readonly entrySize: WordSize;
  readonly validBit: Field;
  readonly chosenFlags: bigint;
  private readonly frameNumber: Field;
  private readonly offsetBits: bigint;
  private readonly physicalBits: number;

  constructor({ entrySize, offsetBits, physicalBits }: Geometry) {
    this.entrySize = entrySize;
    this.validBit = flag('V', 8 * entrySize - 1, 'valid', 'not valid');
    this.chosenFlags = this.validBit.mask;
    this.frameNumber = addressField('PFN', 8 * entrySize - 2, 0, 'frame number');
    this.offsetBits = BigInt(offsetBits);
    this.physicalBits = physicalBits;
  }

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, this.validBit)) return ABSENT;
    const pa = this.addressIn(value);
    if (!fits(pa, this.physicalBits))
      return invalid(frameTooHigh(this.physicalBits, this.make(BigInt.asUintN(this.physicalBits, pa))));
    return level.below
      ? { kind: 'table', pa, grants: RIGHTS, global: false }
      : { kind: 'leaf', pa, grants: RIGHTS, global: false, dirty: true, attributes: 0 };
  }

  fields(): readonly Field[] {
    return [this.validBit, this.frameNumber];
  }

  rightBits(): readonly RightBit[] {
    return [];
  }

  addressIn(value: bigint): bigint {
    return (value & this.frameNumber.mask) << this.offsetBits;
  }

  make(pa: Pa): bigint {
    return this.validBit.mask | (pa >> this.offsetBits);
  }

  /** `entry` is not told the level, so it allows the indexes of the longest table. */
  encoding(levels: readonly Level[]): EntryEncoding {
    const reachable = mask(this.physicalBits - 1, Number(this.offsetBits));
    return {
      format: levels.reduce((longest, level) => (level.count >= longest.count ? level : longest)),
      fields: [this.validBit],
      frameBits: (frame) => (frame & ~reachable ? undefined : frame >> this.offsetBits),
    };
  }
}
