import type { Explored } from '../../analysis/address-space.ts';
import { countLeaves, leafBatches, type PageFilter, reaching } from '../../analysis/leaves.ts';
import { outline } from '../../analysis/outline.ts';
import { ranges } from '../../analysis/ranges.ts';
import { extentOf, forListing, type MapItem, runOf } from '../../analysis/runs.ts';
import type { TableGraph, TableNode } from '../../analysis/table-graph.ts';
import type { Machine } from '../../arch/machine.ts';
import { alignDown, type Pa, type Va } from '../../core/address.ts';
import { counted, hex, padHex } from '../../core/format.ts';
import { parseRights, rightsText } from '../../core/rights.ts';
import type { Mapping } from '../../core/translation.ts';
import type { Command, CommandGroup } from '../command.ts';
import { exploring } from '../exploring.ts';
import type { Arguments } from '../language/arguments.ts';
import { readRights } from '../language/operands.ts';
import { notice, prose, type Report, report, type Task } from '../output.ts';
import { leafLines, mapHeading, mapLine, outlineName, outlineTarget } from '../space-text.ts';
import { find, roots } from './search.ts';

/** Cyclic tables can imply 2^36 leaves and more. */
export const LISTING_LIMIT = 1_000_000;

interface Query extends PageFilter {
  readonly root: Pa | undefined;
  readonly limit: number;
}

const QUERY_KEYS = ['rights=', 'without=', 'root=', 'limit='];

function parseQuery(args: Arguments): (machine: Machine) => Query {
  const letters = (value: Arguments) => [...rightsText(readRights(value))].filter((letter) => letter !== '-');
  let [wanted, unwanted]: [string[], string[]] = [[], []];
  let [range, root]: [ReturnType<Arguments['range']>?, ReturnType<Arguments['hex']>?] = [];
  let limit = LISTING_LIMIT;
  while (!args.done) {
    const pair = args.keyValue();
    if (!pair && parseRights(args.upcoming) !== undefined) wanted = letters(args);
    else if (!pair) range = args.range('a range of virtual addresses', () => 1n);
    else if (pair.key === 'rights') wanted = letters(pair.value);
    else if (pair.key === 'without') unwanted = letters(pair.value);
    else if (pair.key === 'root') root = pair.value.hex('a physical address');
    else if (pair.key === 'limit') limit = pair.value.count('a limit', undefined, 1);
    else
      throw args.error(
        pair.token,
        `${args.name.text} takes no ${pair.key}=`,
        `choose from ${QUERY_KEYS.join(' ')}`,
      );
  }
  const accepts = (_pa: Pa, _size: bigint, rights: number) => {
    const text = rightsText(rights);
    return (
      wanted.every((letter) => text.includes(letter)) && !unwanted.some((letter) => text.includes(letter))
    );
  };
  return (machine) => ({
    range: range?.(machine),
    root: root?.(machine),
    limit,
    accepts: wanted.length + unwanted.length > 0 ? accepts : undefined,
  });
}

const digitsOf = (machine: Machine, { graphs }: Explored) =>
  graphs.some(({ tree }) => tree.levels.length > 3) ? 16 : machine.mmu.vaBits / 4;
const stoppedAt = (limit: number, rest: string) =>
  notice(
    `stopped at the limit of ${counted(limit, 'line')}${rest}; narrow it with a range, or raise it with limit=N`,
  );

function rangeReport(item: MapItem, digits: number): Report {
  const { va, pa, rights } = item;
  const details =
    item.kind === 'pages'
      ? {
          pageSize: item.pageSize,
          ...(item.copies > 1 ? { aliases: item.copies, aliasSize: item.size, stride: item.stride } : {}),
        }
      : item.kind === 'repeat'
        ? { label: 'repeat', sameAs: item.sameAs, aliases: item.copies, leaves: item.leaves }
        : { label: 'self-map', selfMap: true };
  return report(
    { type: 'range', va, pa, size: extentOf(item), rights: rightsText(rights), ...details },
    () => [mapLine(item, digits)],
  );
}

function* listRanges(machine: Machine, explored: Explored, query: Query): Task {
  const digits = digitsOf(machine, explored);
  let count = 0;
  for (const item of ranges(explored, query)) {
    if (count === 0) yield prose(mapHeading(digits));
    if (++count > query.limit) return yield* [stoppedAt(query.limit, '')];
    yield rangeReport(item, digits);
  }
  if (count === 0)
    yield prose(query.range || query.accepts ? 'nothing that is mapped matches' : 'nothing is mapped');
}

function* listLeaves(explored: Explored, query: Query, reportOf: (leaf: Mapping) => Report): Task {
  let room = query.limit;
  for (const batch of leafBatches(explored, query)) {
    yield { kind: 'listing', reports: batch.slice(0, room).map(reportOf) };
    room -= batch.length;
    if (room >= 0) continue;
    yield stoppedAt(
      query.limit,
      query.range ? '' : `, of ${counted(countLeaves(explored, query.accepts), 'leaf', 'leaves')}`,
    );
    return;
  }
}

const map: Command = {
  name: 'map',
  usage: '[leaves] [START..END] [rights=rwxu] [without=rwxu] [root=PA] [limit=N]',
  summary: 'the address space as merged ranges, or with `leaves` every leaf',
  details: [
    'rights= keeps the pages that have all of those rights, and without= those that have none of them: `map rights=wx`, `map without=u`.',
    `Aliases are folded into a line that counts them, and the self-map is one range. A listing stops after ${counted(LISTING_LIMIT, 'line')}.`,
  ],
  effect: 'look',
  parse(args) {
    const leaves = args.accept(['leaves']);
    const queryOf = parseQuery(args);
    return function* ({ machine }) {
      const query = queryOf(machine);
      const explored = yield* exploring(machine, query.root);
      if (!explored) return;
      if (!leaves) return yield* listRanges(machine, explored, query);
      const lineOf = leafLines(digitsOf(machine, explored));
      yield* listLeaves(explored, query, (leaf) => {
        const { va, pa, size, rights } = leaf;
        return report({ type: 'leaf', va, pa, size, rights: rightsText(rights) }, () => [lineOf(leaf)]);
      });
    };
  },
  complete: () => ['leaves', ...QUERY_KEYS],
};

const rmap: Command = {
  name: 'rmap',
  usage: 'PA [START..END] [rights=rwxu] [without=rwxu] [root=PA] [limit=N]',
  summary: 'every virtual address that reaches a frame',
  effect: 'look',
  parse(args) {
    const address = args.hex('a physical address');
    const queryOf = parseQuery(args);
    return function* ({ machine }) {
      const [pa, query] = [address(machine), queryOf(machine)];
      const explored = yield* exploring(machine, query.root);
      if (!explored) return;
      const accepts: PageFilter['accepts'] = (...page) =>
        (reaching(pa).accepts?.(...page) ?? true) && (query.accepts?.(...page) ?? true);
      const { pageSize } = machine.mmu;
      const frame = alignDown(pa, pageSize);
      const found: MapItem[] = [];
      // Programs get every alias; people get them folded, at the end.
      yield* listLeaves(explored, { ...query, accepts }, (leaf) => {
        const va: Va = leaf.va + (frame - leaf.pa);
        found.push(runOf(va, frame, pageSize, leaf.rights, leaf.size));
        return report({
          type: 'range',
          va,
          pa: frame,
          size: pageSize,
          rights: rightsText(leaf.rights),
          pageSize: leaf.size,
        });
      });
      const digits = digitsOf(machine, explored);
      yield prose(found.length > 0 ? mapHeading(digits) : `nothing maps ${hex(pa)}`);
      for (const item of forListing(found)) yield prose(mapLine(item, digits));
    };
  },
  complete: () => QUERY_KEYS,
};

const tree: Command = {
  name: 'tree',
  usage: '[DEPTH] [root=PA]',
  summary: 'the tables as a tree, DEPTH levels deep; a table that is shared is opened once',
  effect: 'look',
  parse(args) {
    const depth =
      args.done || args.upcoming.includes('=') ? Number.POSITIVE_INFINITY : args.count('a depth', 9, 1);
    const queryOf = parseQuery(args);
    return function* ({ machine }) {
      const query = queryOf(machine);
      const explored = yield* exploring(machine, query.root);
      const space = machine.mmu.addressSpace(query.root);
      if (explored && space.kind === 'flat') {
        yield prose(`this machine has no tree; its mappings come from ${space.title}`);
        yield* listRanges(machine, explored, query);
      }
      for (const graph of explored?.graphs ?? [])
        yield* listTree(graph, depth, query.limit, machine.mmu.vaBits / 4);
    };
  },
};

function* listTree(graph: TableGraph, maxDepth: number, limit: number, digits: number): Task {
  const { root } = graph;
  const opened = new Set<TableNode>();
  const isOpen = (table: TableNode, _va: Va, depth: number) =>
    depth + 1 < maxDepth && !opened.has(table) && Boolean(opened.add(table));
  yield report(
    { type: 'table', depth: 0, level: root.level.name, pa: root.pa, va: graph.tree.vaAt(0n) },
    () => [`${graph.tree.register.toUpperCase()} → ${root.level.name} ${padHex(root.pa)}`],
  );
  let count = 0;
  for (const row of outline(graph, isOpen)) {
    if (++count > limit) return yield* [stoppedAt(limit, '')];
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
    yield report(record, () => [
      `${'  '.repeat(depth + 1)}${outlineName(row)} ${padHex(va, digits)} ${outlineTarget(row)}${shared}`,
    ]);
  }
}

export const SPACE_COMMANDS: CommandGroup = {
  title: 'The whole address space',
  commands: [map, rmap, tree, find, roots],
};
