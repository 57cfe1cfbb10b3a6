import type { Sighting, Survey, SurveyedTable } from '../arch/contract/rule.ts';
import type { Machine } from '../arch/machine.ts';
import { ALL_RIGHTS, type Rights } from '../core/rights.ts';
import { tableSize } from '../core/table-format.ts';
import { looksLikeLeftover } from './leftover.ts';
import { misplacedIn } from './misplaced-address.ts';
import { type TableGraph, TableMemo, type TableNode } from './table-graph.ts';

/** Visits each table once for each set of rights that it is reached with. */
export function surveyOf(machine: Machine, graphs: readonly TableGraph[]): Survey {
  const sightings: Sighting[] = [];
  const tables = new Map<TableNode, SurveyedTable>();
  const visits = new TableMemo<void>();

  function describe(graph: TableGraph, node: TableNode, parent: Sighting | undefined): SurveyedTable {
    const entries = graph.entries(node);
    const state = node.missing
      ? 'missing'
      : looksLikeLeftover(entries, machine.memory)
        ? 'leftover'
        : 'sound';
    return {
      pa: node.pa,
      title: node.level.title,
      size: tableSize(node.level),
      tree: graph.tree,
      parent,
      state,
      entries,
    };
  }

  function visit(graph: TableGraph, node: TableNode, parent: Sighting | undefined, inherited: Rights): void {
    const { tree } = graph;
    const table = tables.get(node) ?? describe(graph, node, parent);
    tables.set(node, table);
    for (const entry of table.state === 'sound' ? graph.entries(node) : []) {
      const { decoded, child, turnsBack } = entry;

      const sighting = {
        entry,
        tree,
        va: graph.vaOf(entry, parent?.va),
        inherited,
        parent,
        turnsBack,
      };
      sightings.push(sighting);
      const hidden = child ? undefined : graph.behind(entry);
      const next = child ?? (hidden?.missing ? undefined : hidden);
      // Whatever lies beyond a wrong turn would only give findings that follow from it.
      if (!next || turnsBack || tree.isAstray?.(entry) || (!next.missing && misplacedIn(machine, entry)))
        continue;
      const rights = 'grants' in decoded ? inherited & decoded.grants : inherited;
      visits.get(next, rights, () => visit(graph, next, sighting, rights));
    }
  }

  for (const graph of graphs) visit(graph, graph.root, undefined, ALL_RIGHTS);
  const space = machine.mmu.tables.addressSpace();
  const flat =
    space.kind === 'flat' ? { ...space, table: space.table(), mappings: space.mappings() } : undefined;
  return { machine, trees: graphs.map(({ tree }) => tree), tables: [...tables.values()], sightings, flat };
}
