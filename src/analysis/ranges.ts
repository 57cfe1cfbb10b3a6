import { overlaps, rangeOf, type Va } from '../core/address.ts';
import { counted } from '../core/format.ts';
import { unusualType } from '../core/memory-type.ts';
import { ALL_RIGHTS, type Rights } from '../core/rights.ts';
import { type Explored, isTangled } from './address-space.ts';
import { LeafCounter, type PageFilter, passes } from './leaves.ts';
import { folded, forListing, type MapItem, type Run, runOf } from './runs.ts';
import type { GraphEntry, TableGraph, TableNode } from './table-graph.ts';
import { TableMemo } from './table-memo.ts';
import { AllowanceSpent, ENTRIES_OF_A_TANGLE } from './tangle.ts';
import type { Work } from './work.ts';

/** A shared table, such as one under both an identity map and a higher half, is listed this often; after that it is referred to. */
const LISTINGS_OF_ONE_TABLE = 4;

const TABLES_BETWEEN_PAUSES = 32;

/** The address space as merged ranges, ascending. Nothing is left out, but what repeats is folded. */
export function ranges(explored: Explored, filter: PageFilter = {}): Iterable<MapItem> {
  return listing(
    explored,
    filter,
    explored.graphs.map((graph) => new RangeLister(graph, filter)),
  );
}

/** As `ranges`, but it first reads, with pauses, the tables that merge into one range, which may be all of them. */
export function* preparedRanges(explored: Explored, filter: PageFilter = {}): Work<Iterable<MapItem>> {
  const listers = explored.graphs.map((graph) => new RangeLister(graph, filter));
  for (const lister of filter.range || isTangled(explored) ? [] : listers) yield* lister.prepare();
  return listing(explored, filter, listers);
}

/** The first ranges of a tangle. It may have none in all its entries, so the search for them is bounded too. */
export function* sampleOf(explored: Explored, most: number, filter: PageFilter = {}): Iterable<MapItem> {
  for (const graph of explored.graphs) graph.allow(ENTRIES_OF_A_TANGLE);
  let room = most;
  try {
    for (const item of ranges(explored, filter)) {
      if (room-- === 0) return;
      yield item;
    }
  } catch (error) {
    if (!(error instanceof AllowanceSpent)) throw error;
  }
}

function* listing(
  { flat }: Explored,
  filter: PageFilter,
  listers: readonly RangeLister[],
): Iterable<MapItem> {
  yield* forListing(
    flat
      .filter((page) => passes(filter, page))
      .map(({ va, pa, size, rights, memoryType, gpa }) => ({
        ...runOf(va, pa, size, rights, size, memoryType),
        gpa,
      })),
  );
  for (const lister of listers) yield* forListing(lister.under(lister.graph.root, undefined, ALL_RIGHTS));
}

class RangeLister {
  private readonly counter: LeafCounter;
  private readonly singleRuns = new TableMemo<Run | undefined>();
  private readonly listings = new TableMemo<{ readonly first: Va; count: number }>();

  private readonly prepared = new TableMemo<{ isDone: boolean }>();
  private preparedCount = 0;
  /** Tables of the last level that are not one run, and so give a listing something to show. */
  private brokenCount = 0;

  constructor(
    readonly graph: TableGraph,
    private readonly filter: PageFilter,
  ) {
    this.counter = new LeafCounter(graph, filter.accepts);
  }

  /** Finds the single runs from the bottom up, for as long as most tables are one. */
  *prepare(table = this.graph.root, inherited = ALL_RIGHTS): Work<void> {
    for (const entry of this.graph.stretches(table)) {
      const { decoded, child, turnsBack } = entry;
      if (this.brokenCount > this.preparedCount / 2 + TABLES_BETWEEN_PAUSES) return;
      if (!child || turnsBack || !('grants' in decoded)) continue;
      const rights = inherited & decoded.grants;
      const visit = this.prepared.get(child, rights, () => ({ isDone: false }));
      if (visit.isDone) continue;
      visit.isDone = true;
      const brokenBefore = this.brokenCount;
      if (child.level.below) yield* this.prepare(child, rights);
      else if (!this.asOneRun(entry, 0n, rights) && this.graph.stretches(child).length > 0)
        this.brokenCount++;
      // A table that is no single run has cost as much as many that are.
      if (++this.preparedCount % TABLES_BETWEEN_PAUSES === 0 || this.brokenCount > brokenBefore)
        yield { pause: `merging the pages: ${counted(this.preparedCount, 'table')}` };
    }
  }

  *under(table: TableNode, base: Va | undefined, inherited: Rights): Iterable<MapItem> {
    const { range } = this.filter;
    const size = table.level.span;
    for (const entry of this.stretchesOf(table)) {
      const { decoded, child } = entry;
      if (!('grants' in decoded)) continue;
      const va = this.graph.vaOf(entry, base);
      const rights = inherited & decoded.grants;
      if (range && !overlaps(range, rangeOf(va, size))) continue;
      const whole = !child || !range || (range.start <= va && va + size <= range.end);
      const run = whole ? this.asOneRun(entry, va, rights) : undefined;
      if (run) yield run;
      if (run || !child) continue;

      const listing = whole ? this.listings.get(child, rights, () => ({ first: va, count: 0 })) : undefined;
      if (!entry.turnsBack && (!listing || listing.count++ < LISTINGS_OF_ONE_TABLE)) {
        yield* this.under(child, va, rights);
        continue;
      }
      const leaves = this.counter.under(child, rights);
      const region = { va, pa: child.pa, size, rights: this.graph.effective(rights) };
      if (leaves === 0) continue;
      if (entry.turnsBack) yield { ...region, kind: 'self-map' };
      else yield { ...region, kind: 'repeat', sameAs: listing?.first ?? va, copies: 1, leaves };
    }
  }

  /** A range may cut a stretch, so then the entries are taken one by one. */
  private stretchesOf(table: TableNode): readonly GraphEntry[] {
    return this.filter.range ? this.graph.entries(table) : this.graph.stretches(table);
  }

  /** All that an entry maps, if that is a single run. */
  private asOneRun(
    { decoded, child, level, turnsBack, count }: GraphEntry,
    va: Va,
    rights: Rights,
  ): Run | undefined {
    if (decoded.kind === 'leaf') {
      const effective = this.graph.effective(rights);
      return (this.filter.accepts?.(decoded.pa, level.span, effective) ?? true)
        ? runOf(
            va,
            decoded.pa,
            level.span * BigInt(count),
            effective,
            level.span,
            unusualType(decoded.memoryType),
          )
        : undefined;
    }
    const run =
      child && !turnsBack
        ? this.singleRuns.get(child, rights, () => this.singleRunOf(child, rights))
        : undefined;
    return run && { ...run, va: va + run.va };
  }

  /** Lazy, so that the usual table, which is not one run, is given up on after a few entries. */
  private singleRunOf(table: TableNode, inherited: Rights): Run | undefined {
    const [only, second] = folded(this.runsIn(table, inherited));
    return only?.kind === 'pages' && !second ? only : undefined;
  }

  private *runsIn(table: TableNode, inherited: Rights): Iterable<MapItem> {
    const size = table.level.span;
    for (const entry of this.stretchesOf(table)) {
      const { decoded, child, index } = entry;
      if (!('grants' in decoded)) continue;
      const [va, rights] = [BigInt(index) * size, inherited & decoded.grants];
      const run = this.asOneRun(entry, va, rights);
      if (run) yield run;
      else if (child && this.graph.stretches(child).length > 0)
        yield { kind: 'repeat', va, pa: child.pa, size, rights, sameAs: va, copies: 1, leaves: 0 };
    }
  }
}
