// An entry, in every mode. Sv32 has only the low half.
//
//  63  62:61  60:54     53:10         9:8   7  6  5  4  3  2  1  0
//  N   PBMT   reserved  frame number  free  D  A  G  U  X  W  R  V
//
// With R, W and X all clear it points at the next table. N and PBMT are reserved without Svnapot and Svpbmt.

import type { Pa } from '../../core/address.ts';
import { hasAny, mask } from '../../core/bits.ts';
import { type Field, field, flag, getField, isSet, maskOf } from '../../core/field.ts';
import type { MemoryType } from '../../core/memory-type.ts';
import { ALL_RIGHTS, EXECUTE, READ, USER, WRITE } from '../../core/rights.ts';
import type { WordSize } from '../../core/word.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { ABSENT, type Decoded, type Flaw, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import { grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import {
  leafBitsInPointer,
  memoryTypesOff,
  misalignedSuperpage,
  napotOff,
  pointerAtLastLevel,
  reservedBits,
  reservedMemoryType,
  reservedNapot,
  writeWithoutRead,
} from './causes.ts';
import type { Features } from './features.ts';

const V = flag('V', 0, 'valid', 'not valid');
export const R = flag('R', 1, 'readable');
export const W = flag('W', 2, 'writable');
const X = flag('X', 3, 'executable');
export const U = flag('U', 4, 'user');
const G = flag('G', 5, 'global');
export const A = flag('A', 6, 'accessed');
export const D = flag('D', 7, 'dirty');
export const PBMT = field('PBMT', 62, 61, 'memory type', {
  1: 'NC: uncached memory',
  2: 'IO: a device',
  3: 'reserved',
});
export const N = flag('N', 63, 'one of 16 equal entries that map 64 KiB');

/** By PBMT. With 0 the platform's attributes hold, which for RAM are the ordinary ones. */
const MEMORY_TYPES: readonly MemoryType[] = [
  { name: 'PMA', kind: 'ordinary' },
  { name: 'NC', kind: 'uncached' },
  { name: 'IO', kind: 'device' },
];

/** "Svnapot": with N, the low four bits of the frame number give the size, and only 1000 is defined. */
const NAPOT = { size: 0x10000n, bits: mask(13, 10), pattern: 0b1000n << 10n };

const FIELDS = [V, R, W, X, U, G, A, D];
const LEAF_RIGHTS = [grants(R, READ), grants(W, WRITE), grants(X, EXECUTE), grants(U, USER)];
const RWX = R.mask | W.mask | X.mask;
const LEAF_ONLY = [U, A, D];
const LEAF_ONLY_MASK = maskOf(LEAF_ONLY);
const UPPER_BITS = mask(63, 54);
const FRAME_NUMBER = mask(53, 10);

/** The frame number sits at bit 10, two bits below where it is in an address. */
const frameOf = (value: bigint): Pa => (value & FRAME_NUMBER) << 2n;
const frameBits = (pa: Pa) => pa >> 2n;

/** The steps are those of the RISC-V privileged specification 1.12, "Virtual Address Translation Process". */
export class RiscvCodec implements EntryCodec {
  readonly validBit = V;
  readonly chosenFlags = mask(9) & ~(A.mask | D.mask);

  /** The fields of the extensions that are on. */
  private readonly extras: readonly Field[];
  private readonly allFields: readonly Field[];

  constructor(
    readonly entrySize: WordSize,
    private readonly features: Pick<Features, 'svnapot' | 'svpbmt' | 'pbmtRegister'>,
  ) {
    this.extras = [...(features.svpbmt === 'on' ? [PBMT] : []), ...(features.svnapot ? [N] : [])];
    this.allFields = entrySize === 8 ? [...FIELDS, PBMT, N] : FIELDS;
  }

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, V)) return ABSENT;
    const isExtended = hasAny(value, UPPER_BITS);
    const flaws = flawsOf(value, level);
    if (isExtended) flaws.unshift(...this.upperFlaws(value, level));
    if (flaws.length > 0) return invalid(...flaws);
    const [pa, global] = [frameOf(value), isSet(value, G)];
    if (!(value & RWX)) return { kind: 'table', pa, grants: ALL_RIGHTS, global };
    const groupSize = isExtended && isSet(value, N) ? NAPOT.size : undefined;
    const type = isExtended ? Number(getField(value, PBMT)) : 0;
    return {
      kind: 'leaf',
      pa: groupSize ? pa & -groupSize : pa,
      grants: rightsOf(value, LEAF_RIGHTS),
      global,
      dirty: isSet(value, D),
      attributes: type,
      memoryType: MEMORY_TYPES[type],
      groupSize,
    };
  }

  fields(): readonly Field[] {
    return this.allFields;
  }

  isUncached(value: bigint): boolean {
    return this.features.svpbmt === 'on' && isSet(value, PBMT);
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
      fields: this.allFields,
      frameBits: (frame) => (frame & ~reachable ? undefined : frameBits(frame)),
    };
  }

  /** Step 3 for bits 63:54, with "Svpbmt" and "Svnapot", which give meaning to some of them in a leaf. */
  private upperFlaws(value: bigint, level: Level): Flaw[] {
    const isLeaf = hasAny(value, RWX);
    const reserved = value & UPPER_BITS & ~(isLeaf ? maskOf(this.extras) : 0n);
    const hasType = (value & PBMT.mask) !== PBMT.mask;
    const isNapot = !level.below && (value & NAPOT.bits) === NAPOT.pattern;
    const meaningful = isLeaf ? (hasType ? PBMT.mask : 0n) | (isNapot ? N.mask : 0n) : 0n;
    if (reserved && !(reserved & ~meaningful))
      return [
        ...(reserved & PBMT.mask ? [memoryTypesOff(value, PBMT, this.features.pbmtRegister)] : []),
        ...(reserved & N.mask ? [napotOff(value, N)] : []),
      ];
    // Garbage in bits that no extension has is one mistake, whatever else it spills into.
    if (reserved) return [reservedBits(value, value & mask(60, 54) ? UPPER_BITS : reserved)];
    return [
      ...(hasType ? [] : [reservedMemoryType(value, PBMT)]),
      ...(isSet(value, N) && !isNapot ? [reservedNapot(value, N, level)] : []),
    ];
  }
}

function flawsOf(value: bigint, level: Level): Flaw[] {
  const flaws: Flaw[] = [];
  const isLeaf = hasAny(value, RWX);
  // Step 3: reserved encodings.
  if (isSet(value, W) && !isSet(value, R)) flaws.push(writeWithoutRead(value, R));
  if (!isLeaf && level.below && value & LEAF_ONLY_MASK) flaws.push(leafBitsInPointer(value, LEAF_ONLY));
  // Step 4: a pointer needs a level below it.
  if (!isLeaf && !level.below) flaws.push(pointerAtLastLevel(value, R));
  // Step 6: a superpage is aligned to its size.
  const stray = isLeaf ? frameOf(value) & (level.span - 1n) : 0n;
  if (stray) flaws.push(misalignedSuperpage(value, frameOf(value), frameBits(stray), level));
  return flaws;
}
