// What the short descriptors mean. `layouts.ts` draws their bits.

import type { Pa } from '../../core/address.ts';
import { bits, fits, mask } from '../../core/bits.ts';
import { type Field, field, flag, getField, isSet, setField } from '../../core/field.ts';
import { EXECUTE, KERNEL_EXECUTE, READ, USER, WRITE } from '../../core/rights.ts';
import { KERNEL_WRITES } from '../../core/translation.ts';
import { ABSENT, type Decoded, invalid } from '../radix/decoded.ts';
import type { EntryCodec, Level } from '../radix/level.ts';
import { forbids, grants, type RightBit, rightsOf } from '../radix/right-bits.ts';
import { reservedType } from './causes.ts';
import { accessTo, type Controls } from './controls.ts';
import {
  hasSectionFlags,
  type Layout,
  pageLayout,
  SECTION,
  SMALL_PAGE,
  SUBPAGES,
  SUPERSECTION,
  TABLE,
  topLayout,
} from './layouts.ts';
import { shortType } from './memory-types.ts';
import { CLIENT } from './registers.ts';

/** A translation's attributes: its domain, and being a part of 16 entries. AP 2 adds `KERNEL_WRITES`. */
export const [DOMAIN_BITS, IN_GROUP] = [0xf, 0x20];

export interface Arm32Codec extends EntryCodec {
  /** The access flag of a leaf, if the format has one. */
  accessFlagOf(leaf: bigint): Field | undefined;
}

const TYPE = field('TYPE', 1, 0, 'type');
const [CACHEABLE, BUFFERABLE] = [8n, 4n];
const accessFlagIn = ({ low }: Field) => flag('AF', low, 'accessed', 'not accessed');
const userBitIn = ({ high }: Field) => flag('AP1', high, 'user', 'supervisor');

/** Armv7-A ARM, B3.7.1, "Access permissions": both models. */
function rightBitsOf(
  { flags: { AP, AP2, XN, PXN } }: Layout,
  { hasAccessFlag, hasPxn }: Controls,
): RightBit[] {
  const AP0 = AP && !hasAccessFlag ? flag('AP0', AP.low, 'access') : undefined;
  return [
    AP && grants(userBitIn(AP), USER),
    AP && AP0 && { ...grants(AP0, READ), unless: userBitIn(AP) },
    AP0 && { ...grants(AP0, WRITE), unless: AP2 },
    AP2 && forbids(AP2, WRITE),
    XN && forbids(XN, EXECUTE),
    PXN && hasPxn ? forbids(PXN, KERNEL_EXECUTE) : undefined,
  ].filter((bit) => bit !== undefined);
}

function frameOf(value: bigint, { size }: Layout): Pa {
  const high = size === SUPERSECTION.size ? (bits(value, 8, 5) << 4n) | bits(value, 23, 20) : 0n;
  return (high << 32n) | (value & -size);
}

/** The inverse of `frameOf`. */
export function frameBitsOf(frame: Pa, layout: Layout): bigint | undefined {
  const value = (frame & mask(31)) | (bits(frame, 35, 32) << 20n) | (bits(frame, 39, 36) << 5n);
  return fits(frame, 40) && frameOf(value, layout) === frame ? value : undefined;
}

/** For one of the two levels. */
export class ShortCodec implements Arm32Codec {
  readonly entrySize = 4;
  readonly validBit = TYPE;
  readonly chosenFlags: bigint;
  readonly deviceBits = CACHEABLE | 1n;
  readonly typeRegisters: readonly string[];
  private readonly knownBits = new Map<Layout, readonly RightBit[]>();

  constructor(
    private readonly controls: Controls,
    private readonly isTop: boolean,
  ) {
    this.chosenFlags = mask(isTop ? 9 : 11);
    this.typeRegisters = controls.remapsTypes ? ['mair0', 'mair1'] : [];
  }

  layoutOf(value: bigint): Layout {
    return (this.isTop ? topLayout : pageLayout)(value, this.controls.format === 'subpages');
  }

  decode(value: bigint, level: Level): Decoded {
    const { controls } = this;
    if (!isSet(value, TYPE)) return ABSENT;
    if (this.isTop && !controls.hasPxn && getField(value, TYPE) === 3n)
      return invalid(reservedType(value ^ (hasSectionFlags(value) ? 1n : 2n)));
    const layout = this.layoutOf(value);
    const { DOMAIN, AP, AP2, TEX, nG } = layout.flags;
    const read = (bitsOf: Field | undefined) => (bitsOf ? Number(getField(value, bitsOf)) : 0);
    const [pa, rights] = [frameOf(value, layout), rightsOf(value, this.rightBits('leaf', level, value))];
    if (layout === TABLE)
      return { kind: 'table', pa, grants: rights, global: false, attributes: read(DOMAIN) };
    const kernelWrites = !controls.hasAccessFlag && read(AP) === 2 && !read(AP2);
    return {
      kind: 'leaf',
      pa,
      grants: rights & READ ? rights : 0,
      global: !read(nG),
      dirty: true,
      attributes: read(DOMAIN) | (kernelWrites ? KERNEL_WRITES : 0) | (layout.isGroup ? IN_GROUP : 0),
      groupSize: layout.isGroup ? layout.size : undefined,
      memoryType: shortType((read(TEX) << 2) | Number(bits(value, 3, 2)), controls),
    };
  }

  fields(value: bigint): readonly Field[] {
    if (!isSet(value, TYPE)) return [{ ...TYPE, values: { 0: 'fault' } }];
    const layout = this.layoutOf(value);
    const { AP, ...others } = layout.flags;
    const type = { ...TYPE, values: { [Number(getField(value, TYPE))]: layout.name } };
    const access = !AP ? [] : this.controls.hasAccessFlag ? [accessFlagIn(AP), userBitIn(AP)] : [AP];
    return [type, ...Object.values(others), ...(layout.hasSubpages ? SUBPAGES : access)].sort(
      (a, b) => a.low - b.low,
    );
  }

  rightBits(_kind: 'table' | 'leaf', _level: Level, value: bigint): readonly RightBit[] {
    const layout = this.layoutOf(value);
    const known = this.knownBits.get(layout) ?? rightBitsOf(layout, this.controls);
    this.knownBits.set(layout, known);
    return known;
  }

  accessFlagOf(leaf: bigint): Field | undefined {
    const { AP } = this.layoutOf(leaf).flags;
    return AP && this.controls.hasAccessFlag ? accessFlagIn(AP) : undefined;
  }

  madeValid(value: bigint): bigint {
    return value | (!this.isTop ? SMALL_PAGE : hasSectionFlags(value) ? SECTION : TABLE).type;
  }

  addressIn(value: bigint): bigint {
    return frameOf(value, this.layoutOf(value));
  }

  isUncached(value: bigint): boolean {
    return (value & CACHEABLE) === 0n;
  }

  /** Shareable Device memory, which must not be fetched from: Armv7-A ARM, B3.8.2. */
  blockForDevice(value: bigint): bigint {
    const { TEX, XN } = this.layoutOf(value).flags;
    return (value & ~(CACHEABLE | (TEX?.mask ?? 0n))) | BUFFERABLE | (XN?.mask ?? 0n);
  }

  make(pa: Pa, _level: Level, user: boolean): bigint {
    const { controls } = this;
    if (this.isTop) {
      const open = Array.from({ length: 16 }, (_, domain) => accessTo(domain, controls)).indexOf(CLIENT);
      return setField(pa | TABLE.type, TABLE.flags.DOMAIN as Field, BigInt(Math.max(open, 0)));
    }
    const access = controls.format === 'subpages' ? (user ? 0xff0n : 0x550n) : user ? 0x830n : 0x10n;
    return pa | SMALL_PAGE.type | CACHEABLE | BUFFERABLE | access;
  }
}
