import { type Pa, partsWithin, type Range, rangeOf } from './address.ts';
import { Cell } from './cells.ts';
import type { Journal } from './journal.ts';
import type { MemorySource } from './memory-source.ts';
import { RangeSet } from './range-set.ts';

/** What lies under the user's edits: zeroed RAM, and over it sources, of which the last wins. */
export class Backing {
  /** Every address that exists. */
  readonly extent: RangeSet;
  private readonly zeroed: RangeSet;
  private readonly layers: Cell<readonly MemorySource[]>;

  constructor(journal: Journal) {
    this.extent = new RangeSet(journal);
    this.zeroed = new RangeSet(journal);
    this.layers = new Cell<readonly MemorySource[]>(journal, []);
  }

  get ranges(): readonly Range[] {
    return this.extent.ranges;
  }

  get ram(): readonly Range[] {
    return this.zeroed.ranges;
  }

  get sources(): readonly MemorySource[] {
    return this.layers.value;
  }

  /** What it lacks may only have been left out of a paste or a dump. */
  get isExcerpt(): boolean {
    return this.ram.length === 0 && this.sources.every((source) => source.isPartial);
  }

  get revision(): number {
    return this.extent.revision + this.layers.revision;
  }

  /** `ranges` ascend. */
  addRam(ranges: readonly Range[]): void {
    this.zeroed.add(ranges);
    this.extent.add(ranges);
  }

  addSource(source: MemorySource): void {
    this.layers.value = [...this.sources, source];
    this.extent.add(source.ranges);
  }

  read(pa: Pa, size: number): Uint8Array | undefined {
    return readLayers(this.sources, pa, size);
  }
}

/** The bytes from `pa` on, absent ones as zero, or undefined where no source has any of them. */
export function readLayers(sources: readonly MemorySource[], pa: Pa, size: number): Uint8Array | undefined {
  let bytes: Uint8Array | undefined;
  for (const source of sources) {
    for (const part of partsWithin(source.ranges, rangeOf(pa, size))) {
      bytes ??= new Uint8Array(size);
      source.read(part.start, bytes.subarray(Number(part.start - pa), Number(part.end - pa)));
    }
  }
  return bytes;
}
