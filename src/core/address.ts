/** A virtual address. A plain `bigint` converts to it, a `Pa` does not. */
export type Va = bigint & { readonly space?: 'virtual' };

/** A physical address. A plain `bigint` converts to it, a `Va` does not. */
export type Pa = bigint & { readonly space?: 'physical' };

/** From `start` up to, but not including, `end`. */
export interface Range {
  readonly start: bigint;
  readonly end: bigint;
}

export function contains(range: Range, address: bigint): boolean {
  return address >= range.start && address < range.end;
}

export function overlaps(a: Range, b: Range): boolean {
  return a.start < b.end && b.start < a.end;
}

export function rangeOf(start: bigint, size: bigint | number): Range {
  return { start, end: start + BigInt(size) };
}

/** The part that both ranges hold, if there is one. */
export function intersection(a: Range, b: Range): Range | undefined {
  const start = a.start > b.start ? a.start : b.start;
  const end = a.end < b.end ? a.end : b.end;
  return start < end ? { start, end } : undefined;
}

export function compareAddresses(a: bigint, b: bigint): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The same addresses as ascending ranges that neither touch nor overlap. */
export function mergeRanges(ranges: readonly Range[]): Range[] {
  const merged: Range[] = [];
  for (const range of ranges.toSorted((a, b) => compareAddresses(a.start, b.start))) {
    if (range.start >= range.end) continue;
    const last = merged.at(-1);
    if (!last || range.start > last.end) merged.push({ start: range.start, end: range.end });
    else if (range.end > last.end) merged[merged.length - 1] = { start: last.start, end: range.end };
  }
  return merged;
}

/** The index of the first of some ascending, disjoint ranges that ends after `address`. */
export function firstEndingAfter(ranges: readonly Range[], address: bigint): number {
  let low = 0;
  let high = ranges.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((ranges[middle]?.end ?? 0n) > address) high = middle;
    else low = middle + 1;
  }
  return low;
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

/** `size` is a power of two. */
export function alignDown(address: bigint, size: bigint): bigint {
  return address & -size;
}
