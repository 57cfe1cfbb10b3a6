import type { Pa, Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import type { Field } from '../../core/field.ts';
import { longSize, padHex } from '../../core/format.ts';
import { unusualType } from '../../core/memory-type.ts';
import type { EntryExplanation, TableFormat } from '../../core/table-format.ts';
import type { WordSize } from '../../core/word.ts';
import { ABSENT, type Decoded } from './decoded.ts';
import type { RightBit } from './right-bits.ts';

/** The one place where an architecture says what the bits of its entries mean. */
export interface EntryCodec {
  /** Its entries are a textbook's, so nothing is guessed from the habits of real kernels. */
  readonly isSchematic?: boolean;
  readonly entrySize: WordSize;
  /** The bit that makes an entry present. */
  readonly validBit: Field;
  /** The low flags that an entry's author chooses: no bit of the frame, and none that use sets. */
  readonly chosenFlags: bigint;
  /** The registers that define the memory types which entries choose from. */
  readonly typeRegisters?: readonly string[];
  decode(value: bigint, level: Level): Decoded;
  fields(value: bigint, level: Level): readonly Field[];
  rightBits(kind: 'table' | 'leaf', level: Level, value: bigint): readonly RightBit[];
  /** An absent entry as the present one that it looks like, where `validBit` alone does not make that. */
  madeValid?(value: bigint): bigint;
  /** The address that the entry's author put in it, with whatever spilled into the upper bits. */
  addressIn(value: bigint): bigint;
  /** Whether a leaf asks for the caching that a device needs. */
  isUncached?(value: bigint): boolean;
  /** The bits in which a leaf that asks for that differs from a plain one. */
  readonly deviceBits?: bigint;
  /** A large leaf, changed to suit a device. */
  blockForDevice?(value: bigint): bigint;
  /** A plain entry that leads to `pa`: a page at the last level, and a table above it. */
  make(pa: Pa, level: Level, user: boolean): bigint;
}

export interface LevelShape {
  readonly name: string;
  readonly title: string;
  readonly entryName: string;
  /** The lowest address bit of its index. */
  readonly shift: number;
  readonly indexBits: number;
}

/** One level of a radix tree. */
export class Level implements TableFormat {
  readonly name: string;
  readonly title: string;
  readonly entryName: string;
  readonly shift: number;
  readonly indexBits: number;
  readonly entrySize: WordSize;
  readonly stride: number;
  readonly count: number;
  readonly height: number;
  /** The virtual space that one entry covers. */
  readonly span: bigint;
  private readonly bigShift: bigint;
  private lastValue = 0n;
  private lastDecoded = ABSENT;

  constructor(
    shape: LevelShape,
    readonly codec: EntryCodec,
    readonly below: Level | undefined,
  ) {
    this.name = shape.name;
    this.title = shape.title;
    this.entryName = shape.entryName;
    this.shift = shape.shift;
    this.indexBits = shape.indexBits;
    this.entrySize = codec.entrySize;
    this.stride = codec.entrySize;
    this.count = 2 ** shape.indexBits;
    this.height = below ? below.height + 1 : 0;
    this.span = bit(shape.shift);
    this.bigShift = BigInt(shape.shift);
  }

  indexOf(va: Va): number {
    return Number(va >> this.bigShift) & (this.count - 1);
  }

  /** Without `index`, one of a group of equal entries is taken for the first. */
  decode(value: bigint, index = 0): Decoded {
    // One walk after another meets the same upper entries.
    if (value !== this.lastValue) {
      this.lastDecoded = this.codec.decode(value, this);
      this.lastValue = value;
    }
    const decoded = this.lastDecoded;
    if (decoded.kind !== 'leaf' || decoded.groupSize === undefined) return decoded;
    return { ...decoded, pa: decoded.pa + ((BigInt(index) * this.span) % decoded.groupSize) };
  }

  madeValid(value: bigint): bigint {
    return this.codec.madeValid?.(value) ?? value | this.codec.validBit.mask;
  }

  fields(value: bigint): readonly Field[] {
    return this.codec.fields(value, this);
  }

  explain(value: bigint): EntryExplanation {
    const decoded = this.decode(value);
    if (decoded.kind === 'absent') return { summary: 'not present' };
    if (decoded.kind === 'invalid') return { summary: decoded.flaws.map((flaw) => flaw.text).join('; ') };
    if (decoded.kind === 'table')
      return { summary: `table ${padHex(decoded.pa)}`, target: decoded.pa, next: this.below };
    const type = unusualType(decoded.memoryType);
    const size = decoded.groupSize
      ? `part of the ${longSize(decoded.groupSize)} `
      : this.below
        ? `${longSize(this.span)} `
        : '';
    return {
      summary: `${size}frame ${padHex(decoded.pa)}${type ? `, ${type}` : ''}`,
      memoryType: decoded.memoryType?.name,
      target: decoded.pa,
    };
  }
}

/** Links shapes, given root first, into levels. */
export function makeLevels(shapes: readonly LevelShape[], codec: EntryCodec): Level[] {
  const levels: Level[] = [];
  for (const shape of shapes.toReversed()) levels.unshift(new Level(shape, codec, levels[0]));
  return levels;
}
