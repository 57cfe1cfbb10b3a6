import { overlaps, type Pa, type Range, rangeOf } from '../core/address.ts';
import { unusualType } from '../core/memory-type.ts';
import { ALL_RIGHTS, type Rights } from '../core/rights.ts';
import type { Mapping } from '../core/translation.ts';
import type { Explored } from './address-space.ts';
import { type GraphEntry, type TableGraph, TableMemo, type TableNode } from './table-graph.ts';

export interface PageFilter {
  /** Virtual addresses. */
  readonly range?: Range | undefined;
  readonly accepts?: ((pa: Pa, size: bigint, rights: Rights) => boolean) | undefined;
}

export function passes({ range, accepts }: PageFilter, { va, pa, size, rights }: Mapping): boolean {
  return (!range || overlaps(range, rangeOf(va, size))) && (accepts?.(pa, size, rights) ?? true);
}

interface Tally {
  readonly count: number;
  /** The entries that lead to those leaves, where they are a few of the table's. */
  readonly few: readonly GraphEntry[] | undefined;
}

const FEW_ENTRIES = 64;

/** Counts the accepted leaves under a table, aliases included, without visiting any table twice. */
export class LeafCounter {
  private readonly tallies = new TableMemo<Tally>();

  constructor(
    private readonly graph: TableGraph,
    private readonly accepts: PageFilter['accepts'],
  ) {}

  under(table: TableNode, inherited: Rights): number {
    return this.tally(table, inherited).count;
  }

  /** Includes every entry that leads to an accepted leaf. A table met a million times is not searched each time. */
  candidates(table: TableNode, inherited: Rights): readonly GraphEntry[] {
    return this.tally(table, inherited).few ?? this.graph.entries(table);
  }

  private tally(table: TableNode, inherited: Rights): Tally {
    return this.tallies.get(table, inherited, () => {
      let count = 0;
      const fruitful = this.graph.entries(table).filter((entry) => {
        const leaves = this.behind(entry, inherited);
        count += leaves;
        return leaves > 0;
      });
      return { count, few: fruitful.length <= FEW_ENTRIES ? fruitful : undefined };
    });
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
  for (const graph of graphs)
    yield* descend(graph, new LeafCounter(graph, filter.accepts), filter, graph.root, undefined, ALL_RIGHTS);
}

function* descend(
  graph: TableGraph,
  counter: LeafCounter,
  filter: PageFilter,
  table: TableNode,
  base: bigint | undefined,
  inherited: Rights,
): Iterable<Mapping[]> {
  const size = table.level.span;
  let batch: Mapping[] = [];
  for (const entry of counter.candidates(table, inherited)) {
    const { decoded, child } = entry;
    if (!('grants' in decoded)) continue;
    const va = graph.vaOf(entry, base);
    const rights = inherited & decoded.grants;
    if (!child) {
      const memoryType = decoded.kind === 'leaf' ? unusualType(decoded.memoryType) : undefined;
      const leaf = { va, pa: decoded.pa, size, rights: graph.effective(rights), memoryType };
      if (passes(filter, leaf)) batch.push(leaf);
    } else if (
      (!filter.range || overlaps(filter.range, rangeOf(va, size))) &&
      counter.under(child, rights) > 0
    ) {
      if (batch.length > 0) yield batch;
      batch = [];
      yield* descend(graph, counter, filter, child, va, rights);
    }
  }
  if (batch.length > 0) yield batch;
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
