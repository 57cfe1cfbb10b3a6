import { type Pa, partsWithin, rangeOf, type Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { EXECUTE, READ, WRITE } from '../../core/rights.ts';
import { isVisible } from '../../core/tlb.ts';
import type { Staleness } from '../../core/translation.ts';
import { paOf } from '../../core/translation.ts';
import { firstOfEach, usedEntries } from '../common/flat-tables.ts';
import type { AddressSpace, FlatMapping, MmuTables } from '../contract/mmu-tables.ts';
import type { Cp0 } from './cp0.ts';
import { halfOf, pageOf, pairOf, sideOf } from './entries.ts';
import { LINEAR_TABLE, PAGE_SIZE, pteAddress } from './page-table.ts';
import { SEGMENTS, segmentOf } from './segments.ts';

const SIDES = [0, 1] as const;

/** The unmapped segments, the TLB, and the linear page table if there is a handler to read it. */
export class MipsTables implements MmuTables {
  constructor(private readonly cp0: Cp0) {}

  probe(va: Va): Pa | undefined {
    const byHand = this.cp0.matches(va).some(({ entry }) => entry.sources.length === 0);
    if (byHand || !this.cp0.hasRefillHandler || !segmentOf(va, this.cp0.status).mapped)
      return this.cp0.resolve(va);
    const { registers, memory } = this.cp0.hardware;
    const [entrylo0 = 0n, entrylo1 = 0n] = [va & ~PAGE_SIZE, va | PAGE_SIZE].map((page) => {
      const pa = this.entryFor(page);
      return pa === undefined ? 0n : memory.read(pa, 4);
    });
    const pair = pairOf({ entryhi: va, entrylo0, entrylo1, pagemask: registers.get('pagemask') });
    const page = halfOf(pair, sideOf(pair, va));
    return page && paOf(page, va);
  }

  addressSpace(root?: Pa): AddressSpace {
    const entryFor = (va: Va) => (root === undefined ? this.entryFor(va) : root + pteAddress(0n, va));
    const hasTable = root !== undefined || this.cp0.hasRefillHandler;
    const ranges = () => tablePages(entryFor).map(({ pa }) => rangeOf(pa, PAGE_SIZE));
    return {
      kind: 'flat',
      title: `kseg0, kseg1, the TLB${hasTable ? ' and the linear page table' : ''}`,
      table: () =>
        hasTable ? { title: LINEAR_TABLE.title, register: 'context', ranges: ranges() } : undefined,
      mappings: () => mappingsOf(this.cp0, hasTable ? tablePages(entryFor) : undefined),
    };
  }

  staleness(slot: number): Staleness | undefined {
    return staleHalf(this.cp0, slot, 0) ?? staleHalf(this.cp0, slot, 1);
  }

  /** Where the refill handler would find the entry for `va`. */
  private entryFor(va: Va): Pa | undefined {
    return this.cp0.resolve(pteAddress(this.cp0.hardware.registers.get('context'), va));
  }
}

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
interface TablePage {
  readonly pa: Pa;
  readonly va: Va;
}

/** In mapped memory, the table's pages may lie anywhere, or nowhere. */
function tablePages(entryFor: (va: Va) => Pa | undefined): TablePage[] {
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

function mappingsOf(cp0: Cp0, table: readonly TablePage[] | undefined): FlatMapping[] {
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
