import { type Explored, isTangled } from '../../../analysis/address-space.ts';
import { countLeaves, leafBatches, type PageFilter, reaching } from '../../../analysis/leaves.ts';
import { preparedRanges } from '../../../analysis/ranges.ts';
import { extentOf, forListing, type MapItem, runOf } from '../../../analysis/runs.ts';
import type { Names } from '../../../analysis/sections/names.ts';
import { stageOf } from '../../../analysis/stages/views.ts';
import type { Machine } from '../../../arch/machine.ts';
import { alignDown, type Va } from '../../../core/address.ts';
import { counted, hex } from '../../../core/format.ts';
import { rightsText } from '../../../core/rights.ts';
import type { Mapping } from '../../../core/translation.ts';
import type { Command } from '../../../session/command.ts';
import type { Session } from '../../../session/session.ts';
import { notice, prose, type Report, report, type Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { leafLines, mapHeading, mapLine, nameNote } from '../../../text/address-space.ts';
import { STAGE_DETAIL } from '../stage-option.ts';
import { hasOnlyList, listPasted } from './listed.ts';
import {
  givingUpOnGarbage,
  LISTING_LIMIT,
  limitOn,
  parseQuery,
  QUERY_KEYS,
  type Query,
  stoppedAt,
  TANGLE_LIMIT,
} from './query.ts';
import { readNames } from './read-names.ts';
import { readStage, readTables } from './read-tables.ts';

const digitsOf = (machine: Machine, { graphs }: Explored) =>
  graphs.some(({ tree }) => tree.levels.length > 3) ? 16 : machine.mmu.vaBits / 4;
const headingOf = (machine: Machine, explored: Explored) =>
  mapHeading(digitsOf(machine, explored), explored.nested ? 'both' : stageOf(machine));

function rangeReport(
  item: MapItem,
  digits: number,
  names: Names | undefined,
  stage: number | undefined,
): Report {
  const { va, pa, rights, gpa } = item;
  const name = (item.kind === 'pages' && names?.ofPages(item)) || {};
  const details =
    item.kind === 'pages'
      ? {
          pageSize: item.pageSize,
          memoryType: item.memoryType,
          ...(item.copies > 1 ? { aliases: item.copies, aliasSize: item.size, stride: item.stride } : {}),
        }
      : item.kind === 'repeat'
        ? { label: 'repeat', sameAs: item.sameAs, aliases: item.copies, leaves: item.leaves }
        : { label: 'self-map', selfMap: true };
  return report(
    {
      type: 'range',
      va,
      pa,
      gpa,
      stage,
      size: extentOf(item),
      rights: rightsText(rights),
      ...details,
      ...name,
    },
    () => [mapLine(item, digits) + nameNote(name)],
  );
}

export function* listRanges(machine: Machine, explored: Explored, query: Query, names?: Names): Task {
  const digits = digitsOf(machine, explored);
  const limit = limitOn(explored, query);
  let [count, hasTypes] = [0, false];
  for (const item of yield* withProgress(machine, preparedRanges(explored, query))) {
    if (count === 0) yield prose(headingOf(machine, explored));
    if (++count > limit) return yield* [stoppedAt(limit, '')];
    hasTypes ||= item.memoryType !== undefined;
    yield rangeReport(item, digits, names, query.stage);
  }
  const [assumed] = (explored.graphs[0]?.root.level.codec.typeRegisters ?? []).filter((name) =>
    machine.registers.isAssumed(name),
  );
  if (hasTypes && assumed)
    yield notice(
      `the memory types rest on ${assumed} having its power-on value, which Linux for one changes; \`set ${assumed}\` corrects it`,
    );
  if (count === 0)
    yield prose(query.range || query.accepts ? 'nothing that is mapped matches' : 'nothing is mapped');
}

function* listLeaves(explored: Explored, query: Query, reportOf: (leaf: Mapping) => Report): Task {
  const limit = limitOn(explored, query);
  let room = limit;
  for (const batch of leafBatches(explored, query)) {
    yield { kind: 'listing', reports: batch.slice(0, room).map(reportOf) };
    room -= batch.length;
    if (room >= 0) continue;
    yield stoppedAt(
      limit,
      query.range || isTangled(explored)
        ? ''
        : `, of ${counted(countLeaves(explored, query.accepts), 'leaf', 'leaves')}`,
    );
    return;
  }
}

const EVERYTHING: Query = { root: undefined, limit: LISTING_LIMIT };

export function* listMap(session: Session, leaves: boolean, query = EVERYTHING): Task {
  const { symbols } = session;
  const machine = yield* readStage(session.machine, query.stage);
  if (query.root === undefined && hasOnlyList(session)) return yield* listPasted(session, leaves, query);
  const explored = yield* readTables(machine, query.root);
  if (!explored) return;
  const names = symbols.files.length > 0 ? yield* readNames({ machine, symbols }, query.root) : undefined;
  const listing = leaves
    ? listLeaves(explored, query, leafReporter(digitsOf(machine, explored), query, names))
    : listRanges(machine, explored, query, names);
  yield* givingUpOnGarbage(explored, query, listing);
}

function leafReporter(digits: number, query: Query, names: Names | undefined): (leaf: Mapping) => Report {
  const lineOf = leafLines(digits);
  return (leaf) => {
    const { va, pa, size, rights, memoryType, gpa } = leaf;
    const plain = { type: 'leaf', va, pa, size, rights: rightsText(rights), memoryType };
    const record = gpa === undefined && !query.stage ? plain : { ...plain, gpa, stage: query.stage };
    const name = names?.ofPages(leaf);
    return name
      ? report({ ...record, ...name }, () => [lineOf(leaf) + nameNote(name)])
      : report(record, () => [lineOf(leaf)]);
  };
}

export const map: Command = {
  name: 'map',
  usage: '[leaves] [START..END] [rights=rwxu] [without=rwxu] [root=PA] [stage=1|2] [limit=N]',
  summary: 'the address space as merged ranges, or with `leaves` every leaf',
  details: [
    'rights= keeps the pages that have all of those rights, and without= those that have none of them: `map rights=wx`, `map without=u`.',
    `${STAGE_DETAIL} With neither, \`gpa\` is the address between them.`,
    'A memory type follows the frame, unless it is plain write-back.',
    `Aliases are folded into a line that counts them, and the self-map is one range. A listing stops after ${counted(LISTING_LIMIT, 'line')}, or ${TANGLE_LIMIT} where the tables are garbage that leads back into itself.`,
  ],
  effect: 'look',
  parse(args) {
    const leaves = args.accept(['leaves']);
    const queryOf = parseQuery(args);
    return (session) => listMap(session, leaves !== undefined, queryOf(session.machine));
  },
  complete: () => ['leaves', ...QUERY_KEYS],
};

export const rmap: Command = {
  name: 'rmap',
  usage: 'PA [START..END] [rights=rwxu] [without=rwxu] [root=PA] [stage=1|2] [limit=N]',
  summary: 'every virtual address that reaches a frame',
  effect: 'look',
  parse(args) {
    const address = args.hex('a physical address');
    const queryOf = parseQuery(args);
    return function* (session) {
      const [pa, query] = [address(session.machine), queryOf(session.machine)];
      const machine = yield* readStage(session.machine, query.stage);
      const explored = yield* readTables(machine, query.root);
      if (!explored) return;
      const names = yield* readNames({ machine, symbols: session.symbols }, query.root);
      const holdsPa = reaching(pa).accepts;
      const accepts: PageFilter['accepts'] = (...page) =>
        (holdsPa?.(...page) ?? true) && (query.accepts?.(...page) ?? true);
      const { pageSize } = machine.mmu;
      const frame = alignDown(pa, pageSize);
      const found: MapItem[] = [];
      // Programs get every alias; people get them folded, at the end.
      const listing = listLeaves(explored, { ...query, accepts }, (leaf) => {
        const va: Va = leaf.va + (frame - leaf.pa);
        const gpa = leaf.gpa === undefined ? undefined : leaf.gpa + (frame - leaf.pa);
        found.push({ ...runOf(va, frame, pageSize, leaf.rights, leaf.size, leaf.memoryType), gpa });
        return report({
          type: 'range',
          va,
          pa: frame,
          gpa,
          stage: query.stage,
          size: pageSize,
          rights: rightsText(leaf.rights),
          pageSize: leaf.size,
          memoryType: leaf.memoryType,
          ...names.ofByte(pa, va + pa - frame),
        });
      });
      const gaveUp = yield* givingUpOnGarbage(explored, query, listing);
      if (gaveUp && found.length === 0) return;
      const digits = digitsOf(machine, explored);
      yield prose(found.length > 0 ? headingOf(machine, explored) : `nothing maps ${hex(pa)}`);
      for (const item of forListing(found))
        yield prose(mapLine(item, digits) + nameNote(names.ofByte(pa, item.va + pa - frame)));
    };
  },
  complete: () => QUERY_KEYS,
};
