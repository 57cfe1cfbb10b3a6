// A long sweep misses on page after page of one table. The upper entries are then read once, and leaves with the same flags are judged once.
import type { AccessRequest } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { finish } from '../../core/step-event.ts';
import type { Translation } from '../../core/translation.ts';
import type { EntryRead } from './entry.ts';
import { frameFieldOf } from './frame-field.ts';
import type { Walk } from './walk.ts';
import type { RadixWalker } from './walker.ts';

/** Accesses that miss, and whose walks differ in the last entry alone. */
interface Stretch {
  readonly walk: Walk;
  readonly leaf: EntryRead;
  /** From one access's entry to the next one's. */
  readonly step: number;
  readonly count: number;
}

function stretchFrom(
  walker: RadixWalker,
  first: AccessRequest,
  stride: bigint,
  end: Va,
): Stretch | undefined {
  const { paging, tlb } = walker;
  const tree = paging.treeFor(first.va);
  const isPlain = (va: Va) =>
    paging.untagged(va, first.kind) === va && !paging.addressFlaw(va) && paging.treeFor(va) === tree;
  if (walker.second || paging.guard || paging.bypass(first.kind) || !isPlain(first.va)) return undefined;
  const walk = finish(walker.search(first, first.va));
  const [leaf, page] = [walk.path.at(-1), walker.translationOf(walk, first.va)];
  if (!page || !leaf || walk.selfMap || stride % page.size !== 0n) return undefined;
  if (first.va + BigInt(first.size) > page.va + page.size) return undefined;

  const step = Number(stride / page.size);
  const room = leaf.level.count - leaf.index;
  const count = Math.min(Math.ceil(room / step), Number((end - first.va) / stride));
  const [lastVa, tableEnd] = [first.va + stride * BigInt(count - 1), leaf.pa + BigInt(room * leaf.size)];
  const isFit =
    count > 1 &&
    isPlain(lastVa) &&
    !walk.path.some((entry) => entry !== leaf && entry.pa >= leaf.pa && entry.pa < tableEnd) &&
    walker.unmarked(page, first.kind).every(({ pa }) => pa === leaf.pa) &&
    !tlb.entries.some((entry) => entry && entry.va + entry.size > page.va && entry.va <= lastVa);
  return isFit ? { walk, leaf, step, count } : undefined;
}

/**
 * Makes reads `stride` apart, from `first` to below `end`, for as long as each misses, stays in the table
 * of the first, and is allowed. The machine is left as `walkCycle` would leave it. Returns how many were made.
 */
export function sweepTable(
  walker: RadixWalker,
  memory: PhysicalMemory,
  first: AccessRequest,
  stride: bigint,
  end: Va,
): number {
  const stretch = stretchFrom(walker, first, stride, end);
  if (!stretch) return 0;
  const { walk, leaf, step, count } = stretch;
  const { level, size } = leaf;
  const upper = walk.path.slice(0, -1);
  const addressOf = (position: number) => leaf.pa + BigInt(position * step * size);
  const allowedPage = (position: number, value: bigint): Translation | undefined => {
    const [index, va] = [leaf.index + position * step, first.va + stride * BigInt(position)];
    const entry = { pa: addressOf(position), size, value, level, index, decoded: level.decode(value, index) };
    const found = walker.conclude({ path: [...upper, entry], selfMap: false }, first, va);
    return 'failure' in found || walker.denials(found, first).length > 0 ? undefined : found;
  };

  const flagBits = ~(level.below ? 0n : frameFieldOf(level).mask);
  const values: bigint[] = [];
  let markedFlags: bigint | undefined;
  while (values.length < count) {
    const value = memory.read(addressOf(values.length), size);
    if (value === undefined) break;
    if ((value & flagBits) !== markedFlags) {
      const page = level.decode(value).kind === 'leaf' && allowedPage(values.length, value);
      if (!page) break;
      if (walker.setMarks(page, first.kind).length === 0) markedFlags = value & flagBits;
    }
    values.push(value);
  }
  walker.tlb.missEach(
    values.length,
    (position) => allowedPage(position, values[position] ?? 0n) as Translation,
  );
  return values.length;
}
