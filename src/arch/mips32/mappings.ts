import { type Pa, partsWithin, rangeOf, type Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { EXECUTE, READ, WRITE } from '../../core/rights.ts';
import { isVisible } from '../../core/tlb.ts';
import type { Staleness } from '../../core/translation.ts';
import { firstOfEach, usedEntries } from '../common/flat-tables.ts';
import type { FlatMapping } from '../contract/mmu-tables.ts';
import type { Cp0 } from './cp0.ts';
import { LINEAR_TABLE, PAGE_SIZE } from './page-table.ts';
import { halfOf, pageOf } from './pair.ts';
import { SEGMENTS, segmentOf } from './segments.ts';

const SIDES = [0, 1] as const;

/** MIPS caches invalid halves too, so an entry can be stale by lacking a page that the table has gained. */
export function staleHalf(cp0: Cp0, slot: number, side: 0 | 1): Staleness | undefined {
  const pair = cp0.tlb.entries[slot];
  const source = pair?.sources[side];
  if (!pair || !source || !isVisible(pair, cp0.asid)) return undefined;
  const size = pair.size / 2n;
  const va = pair.va + BigInt(side) * size;
  const [cached, current] = [
    halfOf(pair, side),
    pageOf(cp0.hardware.memory.read(source.pa, 4) ?? 0n, va, size),
  ];
  if (cached?.pa === current?.pa && cached?.rights === current?.rights) return undefined;
  const invalidation = `invlpg ${hex(va)}`;
  return {
    slot,
    cached: cached ?? { va, pa: 0n, size, rights: 0 },
    current,
    changed: [source],
    register: undefined,
    invalidation,
  };
}

const TABLE_PAGE = { ...LINEAR_TABLE, count: Number(PAGE_SIZE) / LINEAR_TABLE.stride };

/** One page of the linear table, and the first address that it maps. */
export interface TablePage {
  readonly pa: Pa;
  readonly va: Va;
}

/** In mapped memory, the table's pages may lie anywhere, or nowhere. */
export function tablePages(entryFor: (va: Va) => Pa | undefined): TablePage[] {
  return Array.from({ length: LINEAR_TABLE.count / TABLE_PAGE.count }, (_, number) => {
    const va = BigInt(number * TABLE_PAGE.count) * PAGE_SIZE;
    const pa = entryFor(va);
    return pa === undefined ? [] : { pa, va };
  }).flat();
}

function* listedPages({ hardware: { memory } }: Cp0, table: readonly TablePage[]): Iterable<FlatMapping> {
  const occupied = memory.occupiedRanges();
  for (const { pa, va } of table) {
    if (partsWithin(occupied, rangeOf(pa, PAGE_SIZE)).length === 0) continue;
    for (const entry of usedEntries(memory, { pa, format: TABLE_PAGE })) {
      const page = pageOf(entry.value, va + BigInt(entry.index) * PAGE_SIZE, PAGE_SIZE);
      if (page) yield { ...page, sources: [entry] };
    }
  }
}

export function mappingsOf(cp0: Cp0, table: readonly TablePage[] | undefined): FlatMapping[] {
  const windows = SEGMENTS.filter(({ mapped }) => !mapped).map(({ start, size }) => ({
    va: start,
    pa: 0n,
    size,
    rights: READ | WRITE | EXECUTE,
  }));
  const loaded = cp0.tlb
    .used()
    .filter(({ entry }) => isVisible(entry, cp0.asid) && (!table || entry.sources.length === 0))
    .flatMap(({ entry }) => SIDES.flatMap((side) => halfOf(entry, side) ?? []));
  const listed = listedPages(cp0, table ?? []);
  return firstOfEach([...windows, ...[...loaded, ...listed].filter(({ va }) => segmentOf(va, 0n).mapped)]);
}
