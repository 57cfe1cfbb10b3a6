import { firstEndingAfter, intersection, mergeRanges, type Pa, type Range, rangeOf } from './address.ts';
import type { MemorySource } from './memory-source.ts';

/** What lies under the user's edits: zeroed RAM, and over it sources, of which the last wins. */
export class Backing {
  /** Every address that exists, ascending. */
  readonly ranges: readonly Range[];
  /** The largest of them, as far as doubles are exact. */
  private readonly largest: { readonly start: number; readonly end: number };

  constructor(
    readonly ram: readonly Range[],
    readonly sources: readonly MemorySource[] = [],
  ) {
    this.ranges = mergeRanges([...ram, ...sources.flatMap((source) => source.ranges)]);
    const { start, end } = this.ranges.reduce(
      (a, b) => (b.end - b.start > a.end - a.start ? b : a),
      rangeOf(0n, 0),
    );
    this.largest = { start: Number(start), end: Math.min(Number(end), Number.MAX_SAFE_INTEGER) };
  }

  withRam(ram: readonly Range[]): Backing {
    return new Backing(mergeRanges(ram), this.sources);
  }

  withSource(source: MemorySource): Backing {
    return new Backing(this.ram, [...this.sources, source]);
  }

  /** A quick answer for most addresses; false only means that `holds` has to be asked. */
  surelyHolds(pa: number, size: number): boolean {
    return pa >= this.largest.start && pa + size <= this.largest.end;
  }

  holds(pa: Pa, size: number): boolean {
    const range = this.ranges[firstEndingAfter(this.ranges, pa)];
    return range !== undefined && range.start <= pa && pa + BigInt(size) <= range.end;
  }

  /** The bytes from `pa` on, absent ones as zero, or undefined where no source has any of them. */
  read(pa: Pa, size: number): Uint8Array | undefined {
    let bytes: Uint8Array | undefined;
    for (const source of this.sources) {
      for (const part of partsWithin(source.ranges, rangeOf(pa, size))) {
        bytes ??= new Uint8Array(size);
        source.read(part.start, bytes.subarray(Number(part.start - pa), Number(part.end - pa)));
      }
    }
    return bytes;
  }
}

/** The parts of some ascending, disjoint ranges that lie within `window`. */
export function partsWithin(ranges: readonly Range[], window: Range): Range[] {
  const parts: Range[] = [];
  for (let index = firstEndingAfter(ranges, window.start); ; index++) {
    const range = ranges[index];
    const part = range && intersection(range, window);
    if (!part) return parts;
    parts.push(part);
  }
}
