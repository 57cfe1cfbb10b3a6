// A stage-2 descriptor. Its type and its address are as in stage 1, and a table has no limits.
//
//  54  52    51   47:12  10  9:8  7  6  5:2      1  0
//  XN  Cont  DBM  frame  AF  SH   W  R  MemAttr  T  V
//
// W and R are the two bits of S2AP.

import type { Pa } from '../../core/address.ts';
import { type Field, field, flag, getField, isSet } from '../../core/field.ts';
import type { MemoryType } from '../../core/memory-type.ts';
import { EXECUTE, READ, WRITE } from '../../core/rights.ts';
import { MEMORY_TYPES } from '../common/arm-memory-types.ts';
import type { EntryEncoding } from '../contract/mmu-display.ts';
import type { Decoded } from '../radix/decoded.ts';
import type { Level } from '../radix/level.ts';
import { forbids, grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import type { Controls } from './controls.ts';
import { Aarch64Codec, AF, CONTIGUOUS, DBM, PAGE, SH, T, V, XN } from './entries.ts';
import type { Geometry } from './geometry.ts';

/** By MemAttr, whose halves say what those of a byte of MAIR do. */
const TYPES = Array.from({ length: 16 }, (_, attribute) => {
  const [outer, inner] = [attribute >> 2, attribute & 3];
  const cached = (policy: number) => [0, 0x4, 0xb, 0xf][policy] ?? 0;
  return MEMORY_TYPES[outer === 0 ? inner << 2 : (cached(outer) << 4) | cached(inner)];
});

const MEM_ATTR = field('MemAttr', 5, 2, 'memory type', { ...TYPES.map((type) => type?.name ?? '') });
const R = flag('R', 6, 'readable');
export const W = flag('W', 7, 'writable', 'read-only');
const LEAF_FIELDS = [V, PAGE, MEM_ATTR, R, W, SH, AF, DBM, CONTIGUOUS, XN];

/** Arm ARM, "Stage 2 VMSAv8-64 Block and Page descriptor fields". */
export class Stage2Codec extends Aarch64Codec {
  override readonly typeRegisters = [];
  private readonly rights: readonly RightBit[];
  private readonly leafFields: readonly Field[];

  constructor(controls: Controls, geometry: Geometry) {
    super(controls, geometry, true);
    const write = { ...grants(W, WRITE), unless: controls.setsDirtyState ? DBM : undefined };
    this.rights = [grants(R, READ), write, forbids(XN, EXECUTE)];
    this.leafFields = LEAF_FIELDS.filter((each) => each !== SH || geometry.wide !== 'lpa2');
  }

  override decode(value: bigint, level: Level): Decoded {
    const decoded = super.decode(value, level);
    if (decoded.kind !== 'leaf') return decoded;
    const dirty = !this.tracksWrites(value) || isSet(value, W);
    return { ...decoded, grants: rightsOf(value, this.rights), global: false, dirty };
  }

  override fields(value: bigint, level: Level): readonly Field[] {
    return level.below && isSet(value, T) ? [V, T] : this.leafFields;
  }

  override rightBits(kind: 'table' | 'leaf'): readonly RightBit[] {
    return kind === 'leaf' ? this.rights : [];
  }

  override memoryTypeOf(leaf: bigint): MemoryType | undefined {
    return TYPES[Number(getField(leaf, MEM_ATTR))];
  }

  override make(pa: Pa, level: Level): bigint {
    return super.make(pa, level, false) | (level.below ? 0n : MEM_ATTR.mask | R.mask | W.mask);
  }

  override encoding(format: Level): EntryEncoding {
    const shorthands = { table: V.mask | T.mask, page: V.mask | T.mask, block: V.mask, wb: MEM_ATTR.mask };
    return { ...super.encoding(format), fields: this.leafFields, shorthands };
  }
}
