import { overlaps, rangeOf, type Va } from '../core/address.ts';
import { ALL_RIGHTS, type Rights } from '../core/rights.ts';
import type { Explored } from './address-space.ts';
import { LeafCounter, type PageFilter, passes } from './leaves.ts';
import { folded, forListing, type MapItem, type Run, runOf } from './runs.ts';
import { type GraphEntry, type TableGraph, TableMemo, type TableNode } from './table-graph.ts';

/** A shared table, such as one under both an identity map and a higher half, is listed this often; after that it is referred to. */
const LISTINGS_OF_ONE_TABLE = 4;

/** The address space as merged ranges, ascending. Nothing is left out, but what repeats is folded. */
export function* ranges({ graphs, flat }: Explored, filter: PageFilter = {}): Iterable<MapItem> {
  yield* forListing(
    flat
      .filter((page) => passes(filter, page))
      .map(({ va, pa, size, rights }) => runOf(va, pa, size, rights)),
  );
  for (const graph of graphs)
    yield* forListing(new RangeLister(graph, filter).under(graph.root, undefined, ALL_RIGHTS));
}

class RangeLister {
  private readonly counter: LeafCounter;
  private readonly singleRuns = new TableMemo<Run | undefined>();
  private readonly listings = new TableMemo<{ readonly first: Va; count: number }>();

  constructor(
    private readonly graph: TableGraph,
    private readonly filter: PageFilter,
  ) {
    this.counter = new LeafCounter(graph, filter.accepts);
  }

  *under(table: TableNode, base: Va | undefined, inherited: Rights): Iterable<MapItem> {
    const { range } = this.filter;
    const size = table.level.span;
    for (const entry of this.graph.entries(table)) {
      const { decoded, child, index } = entry;
      if (!('grants' in decoded)) continue;
      const va =
        base === undefined ? this.graph.tree.vaAt(BigInt(index) * size) : base + BigInt(index) * size;
      const rights = inherited & decoded.grants;
      if (range && !overlaps(range, rangeOf(va, size))) continue;
      const whole = !child || !range || (range.start <= va && va + size <= range.end);
      const run = whole ? this.asOneRun(entry, va, rights) : undefined;
      if (run) yield run;
      if (run || !child) continue;

      const leaves = this.counter.under(child, rights);
      const region = { va, pa: child.pa, size, rights: this.graph.effective(rights) };
      if (leaves === 0) continue;
      if (entry.turnsBack) {
        yield { ...region, kind: 'self-map' };
        continue;
      }
      const listing = whole ? this.listings.get(child, rights, () => ({ first: va, count: 0 })) : undefined;
      if (!listing || listing.count++ < LISTINGS_OF_ONE_TABLE) yield* this.under(child, va, rights);
      else yield { ...region, kind: 'repeat', sameAs: listing.first, copies: 1, leaves };
    }
  }

  /** All that an entry maps, if that is a single run. */
  private asOneRun(
    { decoded, child, level, turnsBack }: GraphEntry,
    va: Va,
    rights: Rights,
  ): Run | undefined {
    if (decoded.kind === 'leaf') {
      const effective = this.graph.effective(rights);
      return (this.filter.accepts?.(decoded.pa, level.span, effective) ?? true)
        ? runOf(va, decoded.pa, level.span, effective)
        : undefined;
    }
    const run =
      child && !turnsBack
        ? this.singleRuns.get(child, rights, () => this.singleRunOf(child, rights))
        : undefined;
    return run && { ...run, va: va + run.va };
  }

  private singleRunOf(table: TableNode, inherited: Rights): Run | undefined {
    const runs: Run[] = [];
    for (const entry of this.graph.entries(table)) {
      if (!('grants' in entry.decoded)) continue;
      const rights = inherited & entry.decoded.grants;
      const run = this.asOneRun(entry, BigInt(entry.index) * table.level.span, rights);
      if (run) runs.push(run);
      else if (entry.child && this.counter.under(entry.child, rights) > 0) return undefined;
    }
    const [only, second] = folded(runs);
    return only?.kind === 'pages' && !second ? only : undefined;
  }
}
