import type { Decoded } from '../../arch/radix/decoded.ts';
import type { Level } from '../../arch/radix/level.ts';
import { compareAddresses, type Pa } from '../../core/address.ts';
import { allows, USER } from '../../core/rights.ts';
import { getWord, viewOf } from '../../core/word.ts';

/** A table read at one level. A self-map has the same one read at several. */
export interface Contents {
  /** By index, the tables and leaves alone. */
  readonly entries: ReadonlyMap<number, Decoded>;
  readonly children: readonly (readonly [index: number, pa: Pa])[];
  readonly leavesByFrame: ReadonlyMap<Pa, readonly number[]>;
  /** No leaf's frame lies outside these. */
  readonly lowest: Pa;
  readonly highest: Pa;
  /** It holds the kernel's leaves and nothing else, as a part of a direct map does. */
  readonly isSolid: boolean;
}

/** A table's bytes at one moment. It is shared for as long as they stay the same, so that it is decoded once. */
export class TableCopy {
  private readonly view: DataView;

  constructor(
    readonly pa: Pa,
    readonly bytes: Buffer,
    private readonly decoded = new Map<string, Contents>(),
  ) {
    this.view = viewOf(bytes);
  }

  /** The same bytes in another place, which need no decoding of their own. */
  twinAt(pa: Pa): TableCopy {
    return new TableCopy(pa, this.bytes, this.decoded);
  }

  valueAt(level: Level, index: number): bigint {
    return getWord(this.view, index * level.stride, level.entrySize, 'little');
  }

  /** `shape` stands for the registers that decide what entries mean. */
  contents(level: Level, shape: string): Contents {
    const key = `${shape} ${level.shift}`;
    const contents = this.decoded.get(key) ?? this.decode(level);
    this.decoded.set(key, contents);
    return contents;
  }

  private decode(level: Level): Contents {
    const entries = new Map<number, Decoded>();
    const children: [number, Pa][] = [];
    const leavesByFrame = new Map<Pa, number[]>();
    for (let index = 0; index < level.count; index++) {
      const value = this.valueAt(level, index);
      const entry = value ? level.decode(value, index) : undefined;
      if (entry?.kind === 'table') children.push([index, entry.pa]);
      else if (entry?.kind === 'leaf')
        leavesByFrame.set(entry.pa, [...(leavesByFrame.get(entry.pa) ?? []), index]);
      else continue;
      entries.set(index, entry);
    }
    const frames = [...leavesByFrame.keys()].sort(compareAddresses);
    const isSolid =
      frames.length === level.count &&
      ![...entries.values()].some((entry) => 'grants' in entry && allows(entry.grants, USER));
    return {
      entries,
      children,
      leavesByFrame,
      lowest: frames[0] ?? 0n,
      highest: frames.at(-1) ?? 0n,
      isSolid,
    };
  }
}
