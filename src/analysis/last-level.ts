// Nearly all entries are in the last level. Decoding each would take most of the time, so these are sorted as plain numbers first.
import type { EntryRead } from '../arch/radix/entry.ts';
import { type FrameField, frameFieldOf } from '../arch/radix/frame-field.ts';
import type { Level } from '../arch/radix/level.ts';
import type { Pa } from '../core/address.ts';
import { getWord } from '../core/word.ts';

const WORD = 2 ** 32;

/** Up to 32 bits of an entry, as a signed number. */
export function lowWord(table: DataView, index: number, size: number): number {
  if (size >= 4) return table.getInt32(index * size, true);
  return size === 2 ? table.getUint16(index * size, true) : table.getUint8(index);
}

/** The first entry from `from` on that is not zero, or else the number of entries. */
export function nextUsed(table: DataView, size: number, from: number): number {
  if (size < 4) {
    let index = from;
    while (index * size < table.byteLength && lowWord(table, index, size) === 0) index++;
    return index;
  }
  let offset = from * size;
  while (offset < table.byteLength && table.getInt32(offset) === 0) offset += 4;
  return Math.floor(offset / size);
}

/** Entries that differ in nothing but their frames. */
export interface Alike {
  readonly first: EntryRead;
  readonly indexes: readonly number[];
}

export class LastLevelTable {
  private readonly field: FrameField;

  constructor(
    private readonly pa: Pa,
    private readonly level: Level,
    private readonly view: DataView,
  ) {
    this.field = frameFieldOf(level);
  }

  /** The entries that are not zero, by their flags. */
  groups(): Alike[] {
    const { view, field } = this;
    const { count, entrySize: size } = this.level;
    const groups = new Map<number, number[]>();
    let lastFlags = -1;
    let indexes: number[] = [];
    for (let index = 0; index < count; index++) {
      const low = lowWord(view, index, size);
      const high = size === 8 ? view.getInt32(index * size + 4, true) : 0;
      if (low === 0 && high === 0) continue;
      const flags = ((low & ~field.low) >>> 0) * WORD + ((high & ~field.high) >>> 0);
      if (flags !== lastFlags) {
        indexes = groups.get(flags) ?? [];
        groups.set(flags, indexes);
        lastFlags = flags;
      }
      indexes.push(index);
    }
    return [...groups.values()].map((alike) => ({ first: this.entry(alike[0] ?? 0), indexes: alike }));
  }

  /** The address of the frame that a valid entry maps. */
  frame(index: number): number {
    const { view, field } = this;
    const { entrySize: size } = this.level;
    const high = size === 8 ? view.getInt32(index * size + 4, true) & field.high : 0;
    return (high * WORD + ((lowWord(view, index, size) & field.low) >>> 0)) * field.scale;
  }

  /** Those of `frames` that it maps at another offset than their neighbours, which a direct map does not. */
  strayFramesAmong(frames: ReadonlySet<number>): Set<number> {
    const { view, level } = this;
    const used: number[] = [];
    for (let index = nextUsed(view, level.entrySize, 0); index < level.count; ) {
      used.push(index);
      index = nextUsed(view, level.entrySize, index + 1);
    }
    const span = Number(level.span);
    const offsets = used.map((index) => this.frame(index) - index * span);
    const isStray = (index: number, place: number) =>
      offsets[place] !== offsets[place - 1] &&
      offsets[place] !== offsets[place + 1] &&
      frames.has(this.frame(index)) &&
      this.entry(index).decoded.kind === 'leaf';
    return new Set(used.filter(isStray).map((index) => this.frame(index)));
  }

  entry(index: number): EntryRead {
    const { level } = this;
    const size = level.entrySize;
    const value = getWord(this.view, index * size, size, 'little');
    return {
      pa: this.pa + BigInt(index * size),
      size,
      value,
      level,
      index,
      decoded: level.decode(value, index),
    };
  }
}
