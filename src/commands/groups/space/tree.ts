import { outline } from '../../../analysis/outline.ts';
import type { Name, Names } from '../../../analysis/sections/names.ts';
import { nestingOf, type Stage } from '../../../analysis/stages/nesting.ts';
import type { TableGraph, TableNode } from '../../../analysis/table-graph.ts';
import { onceFetched } from '../../../analysis/work.ts';
import type { Pa, Va } from '../../../core/address.ts';
import { padHex } from '../../../core/format.ts';
import { rightsText } from '../../../core/rights.ts';
import type { Command } from '../../../session/command.ts';
import type { Session } from '../../../session/session.ts';
import { prose, report, type Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { nameNote, outlineName, outlineTarget, SPACES } from '../../../text/address-space.ts';
import { listRanges } from './map.ts';
import { givingUpOnGarbage, limitOn, parseQuery, type Query, stoppedAt } from './query.ts';
import { readNames } from './read-names.ts';
import { readStage, readTables } from './read-tables.ts';

export const tree: Command = {
  name: 'tree',
  usage: '[DEPTH] [START..END] [rights=rwxu] [without=rwxu] [root=PA] [stage=1|2] [limit=N]',
  summary: 'the tables as a tree, DEPTH levels deep; a table that is shared is opened once',
  details: ['With a range or rights, it shows only the branches that lead to such pages.'],
  effect: 'look',
  parse(args) {
    const depth =
      args.done || /=|\.\./.test(args.upcoming) ? Number.POSITIVE_INFINITY : args.count('a depth', 9, 1);
    const queryOf = parseQuery(args);
    return function* (session) {
      const query = queryOf(session.machine);
      const hasBoth = !query.stage && nestingOf(session.machine);
      yield* listStage(session, query, depth, hasBoth ? 1 : query.stage);
      if (hasBoth) yield* listStage(session, { ...query, root: undefined }, depth, 2);
    };
  },
};

function* listStage(session: Session, query: Query, depth: number, stage: Stage | undefined): Task {
  const machine = yield* readStage(session.machine, stage);
  if (stage)
    yield report({ type: 'stage', stage }, () => [
      `stage ${stage}, from ${SPACES[stage].join(' to ')} addresses:`,
    ]);
  const explored = yield* readTables(machine, query.root);
  if (!explored) return;
  const names = yield* readNames({ machine, symbols: session.symbols }, query.root);
  const space = machine.mmu.tables.addressSpace(query.root);
  if (space.kind === 'flat') {
    yield prose(`this machine has no tree; its mappings come from ${space.title}`);
    yield* listRanges(machine, explored, query, names);
  }
  const ofTable = yield* withProgress(
    machine,
    onceFetched(() => names.tables()),
  );
  const limited = { ...query, limit: limitOn(explored, query) };
  for (const graph of explored.graphs) {
    const listing = listTree(graph, depth, limited, machine.mmu.vaBits / 4, { names, ofTable });
    yield* givingUpOnGarbage(explored, query, listing);
  }
}

interface Naming {
  readonly names: Names;
  ofTable(pa: Pa): string | undefined;
}

const symbolNote = (symbol: string | undefined) => (symbol ? `  ${symbol}` : '');

function* listTree(
  graph: TableGraph,
  maxDepth: number,
  query: Query,
  digits: number,
  { names, ofTable }: Naming,
): Task {
  const { root } = graph;
  const rootName = ofTable(root.pa);
  const opened = new Set<TableNode>();
  const isOpen = (table: TableNode, _va: Va, depth: number) =>
    depth + 1 < maxDepth && !opened.has(table) && Boolean(opened.add(table));
  yield report(
    {
      type: 'table',
      depth: 0,
      level: root.level.name,
      pa: root.pa,
      va: graph.tree.vaAt(0n),
      symbol: rootName,
    },
    () => [
      `${graph.tree.register.toUpperCase()} → ${root.level.name} ${padHex(root.pa)}${symbolNote(rootName)}`,
    ],
  );
  let count = 0;
  for (const row of outline(graph, isOpen, query)) {
    if (++count > query.limit) return yield* [stoppedAt(query.limit, '', 'a DEPTH or a range')];
    const { depth, va, entry, lastIndex } = row;
    const place = { depth: depth + 1, va, entry: entry.pa, index: entry.index, lastIndex };
    const record =
      row.kind === 'table'
        ? { type: 'table', level: row.table.level.name, pa: row.table.pa, ...place }
        : row.kind === 'pages'
          ? {
              type: 'pages',
              pa: row.run.pa,
              size: row.run.size,
              rights: rightsText(row.run.rights),
              aliases: row.run.copies,
              ...place,
            }
          : { type: row.kind, value: entry.value, ...place };
    const shared = row.kind === 'table' && !row.open && opened.has(row.table) ? ', as above' : '';
    const name: Name =
      row.kind === 'pages'
        ? names.ofPages(row.run)
        : row.kind === 'table'
          ? { symbol: ofTable(row.table.pa) }
          : {};
    const note = row.kind === 'table' ? symbolNote(name.symbol) : nameNote(name);
    yield report({ ...record, ...name }, () => [
      `${'  '.repeat(depth + 1)}${outlineName(row)} ${padHex(va, digits)} ${outlineTarget(row)}${shared}${note}`,
    ]);
  }
}
