import type { Pa, Va } from '../core/address.ts';
import { overlaps, rangeOf } from '../core/address.ts';
import { ALL_RIGHTS, type Rights } from '../core/rights.ts';
import { LeafCounter, type PageFilter } from './leaves.ts';
import { extentOf, folded, type Run, runOf } from './runs.ts';
import type { GraphEntry, TableGraph, TableNode } from './table-graph.ts';

/** One line of the table tree: some neighbouring entries of a table that do the same thing. */
export type OutlineRow = {
  /** 0 for the entries of the root. */
  readonly depth: number;
  readonly va: Va;
  readonly entry: GraphEntry;
  readonly lastIndex: number;
} & (
  | { readonly kind: 'pages'; readonly run: Run }
  | { readonly kind: 'table'; readonly table: TableNode; readonly rights: Rights; readonly open: boolean }
  | { readonly kind: 'self-map' | 'invalid' }
);

/** The rows under a graph's root that lead to pages which pass the filter. `isOpen` is asked, in order, whether to go into each table. */
export function outline(
  graph: TableGraph,
  isOpen: (table: TableNode, va: Va, depth: number) => boolean,
  { range, accepts }: PageFilter = {},
): Iterable<OutlineRow> {
  const counter = new LeafCounter(graph, accepts);
  function* rowsOf(
    table: TableNode,
    base: Va | undefined,
    inherited: Rights,
    depth: number,
  ): Iterable<OutlineRow> {
    const { span } = table.level;

    const isInRange = (entry: GraphEntry) =>
      !range || overlaps(range, rangeOf(graph.vaOf(entry, base), span));
    const isAccepted = (entry: GraphEntry) => !accepts || counter.hasAnyBehind(entry, inherited);
    // A branch is searched only when its turn comes, so that the first rows do not wait for the last.
    const entries = graph
      .entries(table)
      .filter((entry) => isInRange(entry) && (entry.child || isAccepted(entry)));
    for (const group of groupsOf(entries)) {
      const [entry] = group;
      const { decoded, child } = entry;
      if (child && !isAccepted(entry)) continue;
      const place = {
        depth,
        va: graph.vaOf(entry, base),
        entry,
        lastIndex: group.at(-1)?.index ?? entry.index,
      };
      if (decoded.kind === 'leaf') {
        const byVa = new Map(group.map((leaf) => [graph.vaOf(leaf, base), leaf]));
        const pages = [...byVa].map(([va, leaf]) =>
          runOf(va, frameOf(leaf), span, graph.effective(inherited & grantsOf(leaf))),
        );
        for (const run of folded(pages)) {
          const first = byVa.get(run.va) ?? entry;
          const lastIndex = first.index + Number(extentOf(run) / span) - 1;
          if (run.kind === 'pages') yield { depth, va: run.va, entry: first, lastIndex, kind: 'pages', run };
        }
      } else if (!child || entry.turnsBack) {
        yield { ...place, kind: child ? 'self-map' : 'invalid' };
      } else {
        const rights = inherited & grantsOf(entry);
        const open = !child.missing && isOpen(child, place.va, depth);
        yield { ...place, kind: 'table', table: child, rights, open };
        if (open) yield* rowsOf(child, place.va, rights, depth + 1);
      }
    }
  }
  return rowsOf(graph.root, undefined, ALL_RIGHTS, 0);
}

const frameOf = ({ decoded }: GraphEntry): Pa => ('pa' in decoded ? decoded.pa : 0n);
const grantsOf = ({ decoded }: GraphEntry): Rights => ('grants' in decoded ? decoded.grants : 0);

/** Leaves that follow each other, and neighbouring entries with the same value, go together. */
function groupsOf(entries: readonly GraphEntry[]): [GraphEntry, ...GraphEntry[]][] {
  const groups: [GraphEntry, ...GraphEntry[]][] = [];
  for (const entry of entries.filter(({ decoded }) => decoded.kind !== 'absent')) {
    const group = groups.at(-1);
    const previous = group?.at(-1);
    const bothLeaves = previous?.decoded.kind === 'leaf' && entry.decoded.kind === 'leaf';
    if (group && (bothLeaves || (previous?.value === entry.value && previous.index + 1 === entry.index)))
      group.push(entry);
    else groups.push([entry]);
  }
  return groups;
}
