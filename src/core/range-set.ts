import { firstEndingAfter, mergeRanges, type Range } from './address.ts';
import type { Journal, Store } from './journal.ts';

/** Some ranges that take the place of `count` others. */
interface Replacement {
  readonly count: number;
  readonly ranges: readonly Range[];
}

const sizeOf = ({ start, end }: Range) => Number(end - start);

/** A set of addresses that grows through the journal, which keeps only what each addition replaced. */
export class RangeSet implements Store<Replacement> {
  revision = 0;
  private items: Range[] = [];
  /** One large range of the set, as far as doubles are exact. */
  private large = { start: 0, end: 0 };

  constructor(private readonly journal: Journal) {}

  /** Ascending; they neither touch nor overlap. */
  get ranges(): readonly Range[] {
    return this.items;
  }

  /** A quick answer for most addresses; false only means that `holds` has to be asked. */
  surelyHolds(address: number, size: number): boolean {
    return address >= this.large.start && address + size <= this.large.end;
  }

  holds(address: bigint, size: number | bigint): boolean {
    const range = this.items[firstEndingAfter(this.items, address)];
    return range !== undefined && range.start <= address && address + BigInt(size) <= range.end;
  }

  /** `added` ascends. */
  add(added: readonly Range[]): void {
    const [first, last] = [added[0], added.at(-1)];
    if (!first || !last || added.every(({ start, end }) => start >= end || this.holds(start, end - start)))
      return;
    const from = firstEndingAfter(this.items, first.start - 1n);
    const touched = this.items.slice(from, firstEndingAfter(this.items, last.end) + 1);
    this.journal.change(this, from, { count: touched.length, ranges: mergeRanges([...touched, ...added]) });
  }

  swap(index: number, { count, ranges }: Replacement): Replacement {
    const { items } = this;
    const replaced = items.slice(index, index + count);
    // A call cannot take a million arguments.
    if (ranges.length < 1024) items.splice(index, count, ...ranges);
    else this.items = items.slice(0, index).concat(ranges, items.slice(index + count));

    if (replaced.some(({ start }) => Number(start) === this.large.start)) this.large = { start: 0, end: 0 };
    for (const range of ranges) {
      if (sizeOf(range) > this.large.end - this.large.start)
        this.large = {
          start: Number(range.start),
          end: Math.min(Number(range.end), Number.MAX_SAFE_INTEGER),
        };
    }
    this.revision++;
    return { count: ranges.length, ranges: replaced };
  }
}
