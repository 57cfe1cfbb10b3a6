// A descriptor. Bit 1 tells a table from a block, and at level 3 must be set for a page.
//
//  62       61        60        59        54   53   52    51   47:12  11  10  9:8  7    6    4:2   1  0
//  APTable2 APTable1  UXNTable  PXNTable  UXN  PXN  Cont  DBM  frame  nG  AF  SH   AP2  AP1  attr  T  V
//  └──────────── tables only ──────────┘  └───────────────────── blocks and pages ────────────────────┘
//
// A 52-bit frame has its bits 51:48 in 15:12 with the 64 KiB granule. Under TCR.DS it has 49:48 in place, and 51:50 in SH's.

import type { Pa } from '../../core/address.ts';
import { mask } from '../../core/bits.ts';
import { addressField, type Field, field, flag, isSet } from '../../core/field.ts';
import type { MemoryType } from '../../core/memory-type.ts';
import {
  ALL_RIGHTS,
  EXECUTE,
  KERNEL_EXECUTE,
  type Rights,
  USER,
  USER_EXECUTE,
  WRITE,
} from '../../core/rights.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import { ABSENT, type Decoded, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import { forbids, grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import { leavesDirtyState, misplacedBlock, outputTooWide } from './causes.ts';
import type { Controls } from './controls.ts';
import type { Geometry } from './geometry.ts';
import { nameIn } from './regime.ts';

export const V = flag('V', 0, 'valid', 'not valid');
export const T = flag('T', 1, 'table');
export const PAGE = flag('T', 1, 'page', 'block');
export const ATTR = field('ATTR', 4, 2, 'memory type');
export const AP1 = flag('AP1', 6, 'user', 'supervisor');
export const AP2 = flag('AP2', 7, 'read-only', 'writable');
/** AP2, where the CPU manages the dirty state of an entry with DBM. */
const CLEAN = flag('AP2', 7, 'clean', 'dirty');
export const SH = field('SH', 9, 8, 'shareability', { 2: 'outer shareable', 3: 'inner shareable' });
export const AF = flag('AF', 10, 'accessed', 'not accessed');
const NG = flag('nG', 11, 'per ASID', 'global');
export const DBM = flag('DBM', 51, 'writable, if the CPU manages dirty state');
export const CONTIGUOUS = flag('Cont', 52, 'one of a contiguous group');
const PXN = flag('PXN', 53, 'EL1 no-execute');
export const UXN = flag('UXN', 54, 'EL0 no-execute');
export const XN = flag('XN', 54, 'no-execute');
const PXN_TABLE = flag('PXNTable', 59, 'EL1 no-execute below');
const UXN_TABLE = flag('UXNTable', 60, 'EL0 no-execute below');
const XN_TABLE = flag('XNTable', 60, 'no-execute below');
const AP_TABLE1 = flag('APTable1', 61, 'supervisor below');
const AP_TABLE2 = flag('APTable2', 62, 'read-only below');

/** The top of a 52-bit frame, and how far left of its field it belongs. */
const FRAME_TOPS = {
  lpa: { field: addressField('OA', 15, 12, 'bits 51:48 of the address:'), shift: 36n },
  lpa2: { field: addressField('OA', 9, 8, 'bits 51:50 of the address:'), shift: 42n },
};

const LEAF_FIELDS = [V, PAGE, ATTR, AP1, AP2, SH, AF, NG, DBM, CONTIGUOUS, PXN, UXN];
const TABLE_LIMITS = [PXN_TABLE, UXN_TABLE, AP_TABLE1, AP_TABLE2];
const WITH_USER = {
  possible: ALL_RIGHTS,
  fields: LEAF_FIELDS,
  leaf: [grants(AP1, USER), forbids(AP2, WRITE), forbids(PXN, KERNEL_EXECUTE), forbids(UXN, USER_EXECUTE)],
  limits: TABLE_LIMITS,
  table: [
    forbids(AP_TABLE1, USER),
    forbids(AP_TABLE2, WRITE),
    forbids(PXN_TABLE, KERNEL_EXECUTE),
    forbids(UXN_TABLE, USER_EXECUTE),
  ],
};
/** EL2 without VHE ignores AP1, nG, PXN and their limits. */
const WITHOUT_USER = {
  possible: ALL_RIGHTS & ~(USER | USER_EXECUTE),
  fields: [V, PAGE, ATTR, AP2, SH, AF, DBM, CONTIGUOUS, XN],
  leaf: [forbids(AP2, WRITE), forbids(XN, EXECUTE)],
  limits: [XN_TABLE, AP_TABLE2],
  table: [forbids(AP_TABLE2, WRITE), forbids(XN_TABLE, EXECUTE)],
};

/** Arm ARM, "VMSAv8-64 translation table format descriptors". */
export class Aarch64Codec implements EntryCodec {
  readonly entrySize = 8;
  readonly validBit = V;
  readonly chosenFlags = mask(11) & ~AF.mask;
  readonly typeRegisters: readonly string[];
  private readonly layout: typeof WITH_USER;
  private readonly leafBits: readonly RightBit[];
  private readonly tableBits: readonly RightBit[];
  private readonly possible: Rights;
  /** The bits that hold the same bits of an address. */
  private readonly inPlace: bigint;
  private readonly top: { readonly field: Field; readonly shift: bigint } | undefined;
  private readonly granuleMask: bigint;
  private readonly tooHigh: bigint;

  constructor(
    private readonly controls: Controls,
    private readonly geometry: Geometry,
    private readonly ignoresTableLimits: boolean,
  ) {
    const { wide, granuleShift, outputBits } = geometry;
    this.layout = controls.regime.hasUser ? WITH_USER : WITHOUT_USER;
    this.typeRegisters = [nameIn(controls.regime, 'mair')];
    this.possible = this.layout.possible;
    this.leafBits = this.layout.leaf.map((bit) =>
      controls.setsDirtyState && bit.field === AP2 ? { ...bit, unless: DBM } : bit,
    );
    this.tableBits = ignoresTableLimits ? [] : this.layout.table;
    this.inPlace = mask(wide === 'lpa2' ? 49 : 47, wide === 'lpa' ? 16 : 12);
    this.top = wide && FRAME_TOPS[wide];
    this.granuleMask = mask(51, granuleShift);
    this.tooHigh = mask(51, outputBits);
  }

  decode(value: bigint, level: Level): Decoded {
    if (!isSet(value, V)) return ABSENT;
    const isBlock = !isSet(value, T);
    if (isBlock && !this.hasBlocks(level)) return invalid(misplacedBlock(value, T, level));
    const pa = this.frameIn(value) & this.granuleMask;
    if (pa & this.tooHigh) return invalid(outputTooWide(this.controls, pa, this.geometry.outputBits));
    if (level.below && !isBlock)
      return { kind: 'table', pa, grants: rightsOf(value, this.tableBits), global: false };
    return {
      kind: 'leaf',
      pa: pa & -level.span,
      grants: rightsOf(value, this.leafBits) & this.possible,
      global: !isSet(value, NG) || !this.controls.regime.hasUser,
      dirty: !(this.tracksWrites(value) && isSet(value, CLEAN)),
      attributes: 0,
      memoryType: this.memoryTypeOf(value),
    };
  }

  fields(value: bigint, level: Level): readonly Field[] {
    const top = this.top ? [this.top.field] : [];
    if (level.below && isSet(value, T)) {
      const limits = this.layout.limits.map((limit) =>
        this.ignoresTableLimits ? { ...limit, meaning: 'ignored, as HPD is set' } : limit,
      );
      return [V, T, ...top, ...limits];
    }
    const own = this.layout.fields
      .filter((each) => each.mask !== this.top?.field.mask)
      .map((each) => (each === AP2 && this.tracksWrites(value) ? CLEAN : each))
      .map((each) =>
        each === DBM && !this.controls.setsDirtyState
          ? { ...DBM, meaning: `ignored, as ${leavesDirtyState(this.controls)}` }
          : each,
      );
    return [...own, ...top].sort((a, b) => a.low - b.low);
  }

  rightBits(kind: 'table' | 'leaf'): readonly RightBit[] {
    return kind === 'leaf' ? this.leafBits : this.tableBits;
  }

  /** The address in an entry, with the low bits that the CPU drops. */
  frameIn(value: bigint): Pa {
    const { top } = this;
    return top ? (value & this.inPlace) | ((value & top.field.mask) << top.shift) : value & this.inPlace;
  }

  addressIn(value: bigint): bigint {
    return this.top ? (value & mask(63, 48)) | this.frameIn(value) : value & ~mask(11);
  }

  memoryTypeOf(leaf: bigint): MemoryType | undefined {
    const { memoryTypes } = this.controls;
    return memoryTypes.length > 0 ? memoryTypes[Number((leaf & ATTR.mask) >> 2n)] : undefined;
  }

  /** Arm ARM, "Hardware management of the dirty state": AP2 then means clean, and a write clears it. */
  tracksWrites(leaf: bigint): boolean {
    return this.controls.setsDirtyState && isSet(leaf, DBM);
  }

  make(pa: Pa, level: Level, user: boolean): bigint {
    const flags = V.mask | T.mask | (level.below ? 0n : AF.mask | (user ? AP1.mask | NG.mask : 0n));
    return (this.frameBits(pa) ?? pa) | flags;
  }

  encoding(lowest: Level): EntryEncoding {
    const leafFields = LEAF_FIELDS.filter((each) => each.mask !== this.top?.field.mask);
    const ofEl2 = this.controls.regime.hasUser ? [] : [XN, XN_TABLE];
    return {
      format: lowest,
      fields: [...leafFields, field('AP', 7, 6, 'access permissions'), ...TABLE_LIMITS, ...ofEl2],
      shorthands: {
        table: V.mask | T.mask,
        page: V.mask | T.mask,
        block: V.mask,
        user: AP1.mask,
        ro: AP2.mask,
      },
      frameBits: (frame) => this.frameBits(frame),
    };
  }

  private frameBits(frame: Pa): bigint | undefined {
    const { top } = this;
    const bits = (frame & this.inPlace) | (top ? (frame >> top.shift) & top.field.mask : 0n);
    return this.frameIn(bits) === frame ? bits : undefined;
  }

  /** Blocks are at level 2, and with the 4 KiB granule at level 1. A 52-bit format has them one level higher too. */
  private hasBlocks({ height }: Level): boolean {
    const { granuleShift, wide } = this.geometry;
    return height > 0 && height <= (granuleShift === 12 ? 2 : 1) + (wide ? 1 : 0);
  }
}
