// An entry, in every mode. Sv32 has only the low half.
//
//  63:54     53:10         9:8   7  6  5  4  3  2  1  0
//  reserved  frame number  free  D  A  G  U  X  W  R  V
//
// With R, W and X all clear it points at the next table.

import type { Pa } from '../../core/address.ts';
import { hasAny, mask } from '../../core/bits.ts';
import { type Field, flag, isSet, maskOf } from '../../core/field.ts';
import { ALL_RIGHTS, EXECUTE, READ, USER, WRITE } from '../../core/rights.ts';
import type { WordSize } from '../../core/word.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { ABSENT, type Decoded, type Flaw, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import { grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import {
  leafBitsInPointer,
  misalignedSuperpage,
  pointerAtLastLevel,
  reservedBits,
  writeWithoutRead,
} from './causes.ts';

const V = flag('V', 0, 'valid', 'not valid');
export const R = flag('R', 1, 'readable');
export const W = flag('W', 2, 'writable');
const X = flag('X', 3, 'executable');
export const U = flag('U', 4, 'user');
const G = flag('G', 5, 'global');
export const A = flag('A', 6, 'accessed');
export const D = flag('D', 7, 'dirty');

const FIELDS = [V, R, W, X, U, G, A, D];
const LEAF_RIGHTS = [grants(R, READ), grants(W, WRITE), grants(X, EXECUTE), grants(U, USER)];
const RWX = R.mask | W.mask | X.mask;
const LEAF_ONLY = [U, A, D];
const LEAF_ONLY_MASK = maskOf(LEAF_ONLY);
const RESERVED = mask(63, 54);
const FRAME_NUMBER = mask(53, 10);

/** The frame number sits at bit 10, two bits below where it is in an address. */
const frameOf = (value: bigint): Pa => (value & FRAME_NUMBER) << 2n;
const frameBits = (pa: Pa) => pa >> 2n;

/** The steps are those of the RISC-V privileged specification 1.12, "Virtual Address Translation Process". */
export class RiscvCodec implements EntryCodec {
  readonly validBit = V;
  readonly chosenFlags = mask(9) & ~(A.mask | D.mask);

  constructor(readonly entrySize: WordSize) {}

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, V)) return ABSENT;
    const flaws = flawsOf(value, level);
    if (flaws.length > 0) return invalid(...flaws);
    const [pa, global] = [frameOf(value), isSet(value, G)];
    if (!(value & RWX)) return { kind: 'table', pa, grants: ALL_RIGHTS, global };
    return {
      kind: 'leaf',
      pa,
      grants: rightsOf(value, LEAF_RIGHTS),
      global,
      dirty: isSet(value, D),
      attributes: 0,
    };
  }

  fields(): readonly Field[] {
    return FIELDS;
  }

  rightBits(kind: 'table' | 'leaf'): readonly RightBit[] {
    return kind === 'leaf' ? LEAF_RIGHTS : [];
  }

  addressIn(value: bigint): bigint {
    return (value << 2n) & mask(63, 12);
  }

  make(pa: Pa, level: Level, user: boolean): bigint {
    return frameBits(pa) | V.mask | (level.below ? 0n : R.mask | A.mask | (user ? U.mask : 0n));
  }

  encoding(lowest: Level): EntryEncoding {
    const reachable = mask(this.entrySize === 4 ? 33 : 55, 12);
    return {
      format: lowest,
      fields: FIELDS,
      frameBits: (frame) => (frame & ~reachable ? undefined : frameBits(frame)),
    };
  }
}

function flawsOf(value: bigint, level: Level): Flaw[] {
  const flaws: Flaw[] = [];
  const isLeaf = hasAny(value, RWX);
  // Step 3: reserved bits and encodings.
  if (value & RESERVED) flaws.push(reservedBits(value, RESERVED));
  if (isSet(value, W) && !isSet(value, R)) flaws.push(writeWithoutRead(value, R));
  if (!isLeaf && level.below && value & LEAF_ONLY_MASK) flaws.push(leafBitsInPointer(value, LEAF_ONLY));
  // Step 4: a pointer needs a level below it.
  if (!isLeaf && !level.below) flaws.push(pointerAtLastLevel(value, R));
  // Step 6: a superpage is aligned to its size.
  const stray = isLeaf ? frameOf(value) & (level.span - 1n) : 0n;
  if (stray) flaws.push(misalignedSuperpage(value, frameOf(value), frameBits(stray), level));
  return flaws;
}
