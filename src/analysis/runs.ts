import type { Pa, Va } from '../core/address.ts';
import type { Rights } from '../core/rights.ts';
import type { Mapping } from '../core/translation.ts';

/** Fewer aliases than this are clearer one to a line. */
const FEWEST_FOLDED = 32;

/** Pages that are contiguous in both spaces, seen `copies` times, `stride` bytes apart. */
export interface Run extends Mapping {
  readonly kind: 'pages';
  readonly pageSize: bigint;
  readonly copies: number;
  readonly stride: bigint;
}

/** A stretch of addresses that is described and not listed. */
export type Region = Mapping &
  (
    | { readonly kind: 'self-map' }
    /** The table at `pa` again, for each of `copies` entries. It was listed at `sameAs`. */
    | { readonly kind: 'repeat'; readonly sameAs: Va; readonly copies: number; readonly leaves: number }
  );

export type MapItem = Run | Region;

export function runOf(
  va: Va,
  pa: Pa,
  size: bigint,
  rights: Rights,
  pageSize = size,
  memoryType?: string,
): Run {
  return { kind: 'pages', va, pa, size, rights, pageSize, memoryType, copies: 1, stride: 0n };
}

/** From the start of the first copy to the end of the last. */
export function extentOf(item: MapItem): bigint {
  return item.kind === 'pages' ? item.stride * BigInt(item.copies - 1) + item.size : item.size;
}

function adjoined(a: MapItem, b: MapItem): MapItem | undefined {
  if (a.rights !== b.rights || a.memoryType !== b.memoryType || a.va + a.size !== b.va) return undefined;
  const size = a.size + b.size;
  if (a.kind === 'pages' && b.kind === 'pages') {
    const continues = a.copies === 1 && b.copies === 1 && a.pageSize === b.pageSize && a.pa + a.size === b.pa;
    return continues && (a.gpa === undefined || a.gpa + a.size === b.gpa)
      ? { ...a, size, stride: 0n }
      : undefined;
  }
  if (a.kind === 'repeat' && b.kind === 'repeat' && a.pa === b.pa && a.sameAs === b.sameAs) {
    return { ...a, size, copies: a.copies + b.copies, leaves: a.leaves + b.leaves };
  }
  return a.kind === 'self-map' && b.kind === 'self-map' ? { ...a, size } : undefined;
}

function aliased(a: MapItem, b: MapItem): MapItem | undefined {
  if (a.kind !== 'pages' || b.kind !== 'pages' || a.memoryType !== b.memoryType) return undefined;
  if (
    a.pa !== b.pa ||
    a.gpa !== b.gpa ||
    a.size !== b.size ||
    a.rights !== b.rights ||
    a.pageSize !== b.pageSize
  )
    return undefined;
  const stride = a.copies > 1 ? a.stride : b.va - a.va;
  const inStep = b.va === a.va + stride * BigInt(a.copies) && (b.copies === 1 || b.stride === stride);
  return inStep ? { ...a, copies: a.copies + b.copies, stride } : undefined;
}

function* joined(
  items: Iterable<MapItem>,
  join: (a: MapItem, b: MapItem) => MapItem | undefined,
): Iterable<MapItem> {
  let pending: MapItem | undefined;
  for (const item of items) {
    const both = pending && join(pending, item);
    if (pending && !both) yield pending;
    pending = both ?? item;
  }
  if (pending) yield pending;
}

/** Merges neighbours, then folds evenly spaced aliases. The items must ascend. */
export function folded(items: Iterable<MapItem>): Iterable<MapItem> {
  return joined(joined(items, adjoined), aliased);
}

/** As `folded`, but with a handful of aliases spelled out. */
export function* forListing(items: Iterable<MapItem>): Iterable<MapItem> {
  for (const item of folded(items)) {
    if (item.kind !== 'pages' || item.copies === 1 || item.copies >= FEWEST_FOLDED) yield item;
    else
      for (let copy = 0; copy < item.copies; copy++)
        yield { ...item, va: item.va + item.stride * BigInt(copy), copies: 1, stride: 0n };
  }
}
