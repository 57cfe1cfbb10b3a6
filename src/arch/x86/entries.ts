// An entry, in every mode. 32-bit paging has only the low half.
//
//  63  62:59  58:52   51:M      M-1:12   11:9  8  7   6  5  4    3    2  1  0
//  NX  key    free    reserved  frame    free  G  PS  D  A  PCD  PWT  U  W  P
//
// M is the width of a physical address. PS is PAT in a page table, and a large page has PAT at bit 12.

import type { Pa } from '../../core/address.ts';
import { bit, bits, mask } from '../../core/bits.ts';
import { type Field, field, flag, getField, isSet } from '../../core/field.ts';
import { EXECUTE, USER, WRITE } from '../../core/rights.ts';
import type { WordSize } from '../../core/word.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { ABSENT, type Decoded, type Flaw, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import { forbids, grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import {
  beyondPhysicalBits,
  globalOnAmd,
  misalignedPage,
  noGigabytePages,
  nxWithoutNxe,
  pageTooHighUp,
  toleratedPdpte,
  unloadablePdpte,
} from './causes.ts';
import type { Features } from './features.ts';

export const P = flag('P', 0, 'present', 'not present');
export const W = flag('W', 1, 'writable', 'read-only');
export const U = flag('U', 2, 'user', 'supervisor');
const PWT = flag('PWT', 3, 'write-through');
const PCD = flag('PCD', 4, 'uncached');
export const A = flag('A', 5, 'accessed');
export const D = flag('D', 6, 'dirty');
export const PS = flag('PS', 7, 'large page');
const PAT = flag('PAT', 7, 'PAT memory type');
export const G = flag('G', 8, 'global');
export const LARGE_PAT = flag('PAT', 12, 'PAT memory type');
const KEY = field('KEY', 62, 59, 'key');
export const NX = flag('NX', 63, 'no-execute');

const NARROW_RIGHT_BITS = [grants(W, WRITE), grants(U, USER)];
const RIGHT_BITS = [...NARROW_RIGHT_BITS, forbids(NX, EXECUTE)];
const TYPE_BITS = PWT.mask | PCD.mask | PAT.mask | LARGE_PAT.mask;
export const FRAME = mask(51, 12);
/** PSE-36: a 4 MiB entry keeps bits 39:32 of its frame here. */
export const PSE36_BITS = mask(20, 13);
/** Bit 5 is reserved too, but QEMU sets it in every PDPTE that it walks. */
const PDPTE_RESERVED = mask(2, 1) | mask(8, 6);

/** Intel SDM volume 3A, "32-Bit Paging", "PAE Paging" and "4-Level Paging and 5-Level Paging". */
export class X86Codec implements EntryCodec {
  readonly entrySize: WordSize;
  readonly validBit = P;
  readonly typeRegisters = ['pat'];
  readonly chosenFlags = mask(11) & ~(A.mask | D.mask);
  readonly deviceBits = PCD.mask;
  /** The address bits that this CPU lacks. */
  private readonly tooHigh: bigint;

  constructor(private readonly features: Features) {
    this.entrySize = features.mode === '32-bit' ? 4 : 8;
    this.tooHigh = mask(features.long ? 51 : 62, features.physicalBits);
  }

  /** PAE's four top entries are loaded with CR3. They hold no rights, and are never marked. */
  isPdpte(level: Level): boolean {
    return this.features.mode === 'PAE' && level.height === 2;
  }

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, P)) return ABSENT;
    const large = this.isLarge(value, level);
    const flaws = this.flaws(value, level, large);
    if (flaws.length > 0) return invalid(...flaws);
    const granted = rightsOf(value, this.rightBits('table', level));
    if (value & PDPTE_RESERVED && this.isPdpte(level)) {
      const tolerated = [toleratedPdpte(value, PDPTE_RESERVED)];
      return { kind: 'table', pa: value & FRAME, grants: granted, global: false, tolerated };
    }
    if (level.below && !large) return { kind: 'table', pa: value & FRAME, grants: granted, global: false };
    const { globalPages, long, memoryTypes } = this.features;
    const low = Number(value & TYPE_BITS);
    return {
      kind: 'leaf',
      pa: large ? this.largeFrame(value, level) : value & FRAME,
      grants: granted,
      global: globalPages && isSet(value, G),
      dirty: isSet(value, D),
      attributes: long && isSet(value, KEY) ? Number(getField(value, KEY)) : 0,
      memoryType: memoryTypes[((low >> PWT.low) & 3) | (((low >> (large ? LARGE_PAT : PAT).low) & 1) << 2)],
    };
  }

  rightBits(_kind: 'table' | 'leaf', level: Level): readonly RightBit[] {
    return this.isPdpte(level) ? [] : this.entrySize === 4 ? NARROW_RIGHT_BITS : RIGHT_BITS;
  }

  fields(value: bigint, level: Level): readonly Field[] {
    if (this.isPdpte(level)) return [P, PWT, PCD];
    const common = [P, W, U, PWT, PCD, A];
    const nx = this.entrySize === 8 ? [NX] : [];
    const key = this.features.long ? [KEY] : [];
    if (!level.below) return [...common, D, PAT, G, ...key, ...nx];
    return this.isLarge(value, level)
      ? [...common, D, PS, G, LARGE_PAT, ...key, ...nx]
      : [...common, PS, ...nx];
  }

  addressIn(value: bigint): bigint {
    return value & ~mask(11);
  }

  isUncached(value: bigint): boolean {
    return isSet(value, PCD) || isSet(value, PWT);
  }

  make(pa: Pa, level: Level, user: boolean): bigint {
    return pa | P.mask | (this.isPdpte(level) ? 0n : W.mask | (user ? U.mask : 0n));
  }

  encoding(lowest: Level): EntryEncoding {
    const narrow = this.entrySize === 4;
    return {
      format: lowest,
      fields: [P, W, U, PWT, PCD, A, D, PS, PAT, G, ...(narrow ? [] : [KEY, NX])],
      shorthands: { rw: W.mask, us: U.mask, ...(narrow ? {} : { xd: NX.mask }) },
      frameBits(frame, flags) {
        if ((frame & ~(narrow ? mask(31, 12) : FRAME)) === 0n) return frame;
        const pse36 = narrow && isSet(flags, PS) && (frame & ~mask(39, 22)) === 0n;
        return pse36 ? (frame & mask(31, 22)) | (bits(frame, 39, 32) << 13n) : undefined;
      },
    };
  }

  private isLarge(value: bigint, level: Level): boolean {
    if (level.height === 0 || !isSet(value, PS)) return false;
    const { mode, pse, long, gigabytePages } = this.features;
    return level.height === 1 ? mode !== '32-bit' || pse : level.height === 2 && long && gigabytePages;
  }

  private largeFrame(value: bigint, level: Level): Pa {
    const frame = value & FRAME & -level.span;
    return this.entrySize === 4 ? frame | ((value & PSE36_BITS) << 19n) : frame;
  }

  /** The bits that the tables of entry formats reserve. */
  private flaws(value: bigint, level: Level, large: boolean): Flaw[] {
    const { physicalBits, noExecute, amd, pdptes } = this.features;
    if (this.isPdpte(level)) {
      // QEMU loads nothing with CR3, and raises a page fault for the upper bits when a walk meets them.
      const upper = this.tooHigh | NX.mask;
      if (pdptes === 'qemu') return value & upper ? [beyondPhysicalBits(value, upper, physicalBits)] : [];
      const forbidden = PDPTE_RESERVED | upper;
      return value & forbidden ? [unloadablePdpte(value, forbidden)] : [];
    }
    const flaws: Flaw[] = [];
    if (value & this.tooHigh) flaws.push(beyondPhysicalBits(value, this.tooHigh, physicalBits));
    if (!noExecute && isSet(value, NX)) flaws.push(nxWithoutNxe(value, NX));
    if (large) {
      const lowest = this.entrySize === 4 ? Math.min(physicalBits, 40) - 19 : 13;
      const stray = value & (level.span - bit(lowest));
      if (stray) flaws.push(misalignedPage(value, value & FRAME, stray, level));
    } else if (level.height >= 2 && isSet(value, PS)) {
      flaws.push(
        level.height === 2
          ? noGigabytePages(level, P.mask | W.mask | U.mask)
          : pageTooHighUp(value, PS, level),
      );
    }
    // AMD64 manual volume 2, "Long-Mode Page Translation".
    if (amd && level.height >= 3 && isSet(value, G)) flaws.push(globalOnAmd(value, G, level));
    return flaws;
  }
}
