import { compareAddresses, type Range } from '../../core/address.ts';

/** The index of the last item that starts at or before `va`, or -1. */
export function lastAtOrBefore(sorted: readonly { readonly start: bigint }[], va: bigint): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle]?.start ?? 0n) <= va) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Finds the spans, which may overlap, that hold an address. */
export class SpanIndex<Item extends Range> {
  readonly #items: readonly Item[];
  /** The furthest end among the items up to each. */
  readonly #reach: readonly bigint[];

  constructor(items: readonly Item[]) {
    this.#items = items.toSorted((a, b) => compareAddresses(a.start, b.start));
    let furthest = 0n;
    this.#reach = this.#items.map(({ end }) => {
      if (end > furthest) furthest = end;
      return furthest;
    });
  }

  /** Those that start latest come first. */
  holding(va: bigint): Item[] {
    const found: Item[] = [];
    for (let index = lastAtOrBefore(this.#items, va); (this.#reach[index] ?? va) > va; index--) {
      const item = this.#items[index];
      if (item && item.end > va) found.push(item);
    }
    return found;
  }
}
