import { overlaps, type Pa, type Range, rangeOf, type Va } from '../core/address.ts';
import { unusualType } from '../core/memory-type.ts';
import { ALL_RIGHTS, type Rights } from '../core/rights.ts';
import type { Mapping } from '../core/translation.ts';
import type { Explored } from './address-space.ts';
import type { GraphEntry, TableGraph, TableNode } from './table-graph.ts';
import { TableMemo } from './table-memo.ts';

export interface PageFilter {
  /** Virtual addresses. */
  readonly range?: Range | undefined;
  readonly accepts?: ((pa: Pa, size: bigint, rights: Rights) => boolean) | undefined;
}

export function passes({ range, accepts }: PageFilter, { va, pa, size, rights }: Mapping): boolean {
  return (!range || overlaps(range, rangeOf(va, size))) && (accepts?.(pa, size, rights) ?? true);
}

/** Counts the accepted leaves under a table, aliases included, without visiting any table twice. */
export class LeafCounter {
  private readonly counts = new TableMemo<number>();
  private readonly hasAny = new TableMemo<boolean>();

  constructor(
    private readonly graph: TableGraph,
    private readonly accepts: PageFilter['accepts'],
  ) {}

  under(table: TableNode, inherited: Rights): number {
    return this.counts.get(table, inherited, () =>
      this.graph.entries(table).reduce((sum, entry) => sum + this.behind(entry, inherited), 0),
    );
  }

  /** Quicker than a count, since it stops at the first. */
  hasAnyBehind(entry: GraphEntry, inherited: Rights): boolean {
    const { decoded, child } = entry;
    if (!child || !('grants' in decoded)) return this.behind(entry, inherited) > 0;
    const rights = inherited & decoded.grants;
    return this.hasAny.get(child, rights, () =>
      this.graph.entries(child).some((each) => this.hasAnyBehind(each, rights)),
    );
  }

  private behind({ decoded, child, level }: GraphEntry, inherited: Rights): number {
    if (!('grants' in decoded)) return 0;
    const rights = inherited & decoded.grants;
    if (child) return this.under(child, rights);
    return Number(this.accepts?.(decoded.pa, level.span, this.graph.effective(rights)) ?? true);
  }
}

/** Every leaf that passes, aliases too, ascending. They come in batches, which keeps a long listing cheap. */
export function* leafBatches({ graphs, flat }: Explored, filter: PageFilter): Iterable<readonly Mapping[]> {
  if (flat.length > 0) yield flat.filter((mapping) => passes(filter, mapping));
  for (const graph of graphs) yield* new LeafLister(graph, filter).under(graph.root, undefined, ALL_RIGHTS);
}

const FEW_ENTRIES = 64;

class LeafLister {
  /** The entries that lead to accepted leaves, where they are few. A table met a million times is not searched each time. */
  private readonly searches = new TableMemo<{ fruitful?: readonly GraphEntry[] }>();

  constructor(
    private readonly graph: TableGraph,
    private readonly filter: PageFilter,
  ) {}

  /** Returns whether there were any. */
  *under(table: TableNode, base: Va | undefined, inherited: Rights): Generator<Mapping[], boolean> {
    const { graph, filter } = this;
    const size = table.level.span;
    const search = this.searchOf(table, inherited);
    const fruitful: GraphEntry[] = [];
    let batch: Mapping[] = [];
    for (const entry of search.fruitful ?? graph.entries(table)) {
      const { decoded, child } = entry;
      if (!('grants' in decoded)) continue;
      const rights = inherited & decoded.grants;
      if (child && this.searchOf(child, rights).fruitful?.length === 0) continue;
      const va = graph.vaOf(entry, base);
      if (child) {
        if (filter.range && !overlaps(filter.range, rangeOf(va, size))) continue;
        if (batch.length > 0) yield batch;
        batch = [];
        if (yield* this.under(child, va, rights)) fruitful.push(entry);
        continue;
      }
      const memoryType = decoded.kind === 'leaf' ? unusualType(decoded.memoryType) : undefined;
      const leaf = { va, pa: decoded.pa, size, rights: graph.effective(rights), memoryType };
      if (!passes(filter, leaf)) continue;
      batch.push(leaf);
      fruitful.push(entry);
    }
    if (batch.length > 0) yield batch;
    if (fruitful.length <= FEW_ENTRIES && this.isInRange(table, base)) search.fruitful = fruitful;
    return fruitful.length > 0;
  }

  private searchOf(table: TableNode, rights: Rights) {
    return this.searches.get(table, rights, () => ({}));
  }

  private isInRange({ level }: TableNode, base: Va | undefined): boolean {
    const { range } = this.filter;
    if (!range) return true;
    return base !== undefined && range.start <= base && base + level.span * BigInt(level.count) <= range.end;
  }
}

export function countLeaves({ graphs, flat }: Explored, accepts: PageFilter['accepts']): number {
  const inFlat = flat.filter((mapping) => passes({ accepts }, mapping)).length;
  return graphs.reduce(
    (sum, graph) => sum + new LeafCounter(graph, accepts).under(graph.root, ALL_RIGHTS),
    inFlat,
  );
}

/** The filter of the pages that hold `pa`. */
export function reaching(pa: Pa): PageFilter {
  return { accepts: (frame, size) => pa >= frame && pa - frame < size };
}
