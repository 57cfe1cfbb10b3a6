import {
  type Explored,
  isTangled,
  overriddenRightsIn,
  unknownTables,
} from '../../../analysis/address-space.ts';
import { looksLikeLeftover } from '../../../analysis/leftover.ts';
import { requireRoot } from '../../../analysis/missing-root.ts';
import { exploreWhole } from '../../../analysis/stages/compose.ts';
import type { Stage } from '../../../analysis/stages/nesting.ts';
import { outsideGuest, StageView, viewOf } from '../../../analysis/stages/views.ts';
import type { TableGraph } from '../../../analysis/table-graph.ts';
import { TANGLE, TANGLE_REMEDY } from '../../../analysis/tangle.ts';
import { unmodelledIn } from '../../../analysis/unmodelled.ts';
import type { Work } from '../../../analysis/work.ts';
import type { Machine } from '../../../arch/machine.ts';
import type { Pa } from '../../../core/address.ts';
import { counted, hex } from '../../../core/format.ts';
import { notice, type Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';

const TABLES_BETWEEN_PAUSES = 64;

/** The machine, or one stage of it alone. */
export function readStage(machine: Machine, stage: Stage | undefined): Task<Machine> {
  return withProgress(machine, viewOf(machine, stage));
}

function* nestingNotices(nested: NonNullable<Explored['nested']>): Task {
  const { stages, title, unbacked, hindered } = nested;
  const [own, host] = stages;
  yield* missingNotices(own?.graphs ?? [], outsideGuest(title));
  yield* missingNotices(host?.graphs ?? [], 'outside memory');
  if (unbacked)
    yield notice(
      `what ${title} does not map is left out, first at ${hex(unbacked.va)} (guest-physical ${hex(unbacked.pa)}); stage=1 shows it`,
    );
  if (hindered !== undefined)
    yield notice(
      `pages lack rights where ${title} keeps the walk from reading or marking a table of the guest's, first at ${hex(hindered)}; \`check\` says how`,
    );
}

function* missingNotices(graphs: readonly TableGraph[], where: string): Task {
  const missing = graphs.flatMap((graph) => graph.tables.filter((table) => table.missing));
  if (missing[0])
    yield notice(
      `${counted(missing.length, 'table lies', 'tables lie')} ${where}, the first at ${hex(missing[0].pa)}; what is under them is unknown`,
    );
}

function* leftoverNotices({ memory }: Machine, { graphs }: Explored): Task {
  for (const graph of graphs) {
    const { pa, level } = graph.root;
    if (looksLikeLeftover(graph.entries(graph.root), memory))
      yield notice(
        `the ${level.title} at ${hex(pa)} looks like leftover data: it was never cleared, or is no root; \`roots\` lists likely ones`,
      );
  }
}

/** Reads the tables, and says what in them could not be followed. Undefined if no tables are in force. */
export function* readTables(machine: Machine, root?: Pa): Task<Explored | undefined> {
  if (root === undefined) requireRoot(machine);
  const space = machine.mmu.tables.addressSpace(root);
  if (space.kind === 'none') {
    yield notice(`${space.reason}; to turn it on, ${space.hint}, or add root=PA to look at tables anyway`);
    return undefined;
  }
  yield* unmodelledIn(machine).map(notice);
  const explored = yield* withProgress(machine, exploreWhole(machine, root));
  for (const { refusal, root: pa } of space.kind === 'trees' ? space.trees : [])
    if (refusal && pa) yield notice(refusal.text);
  if (isTangled(explored)) {
    yield notice(`${TANGLE}: ${TANGLE_REMEDY}`);
    return explored;
  }
  yield* leftoverNotices(machine, explored);
  yield* missingNotices(
    explored.graphs,
    machine instanceof StageView && machine.stage === 1
      ? outsideGuest(machine.second.title)
      : 'outside memory',
  );
  if (explored.nested) yield* nestingNotices(explored.nested);
  yield* overriddenRightsIn(machine, explored).map(notice);
  const partial = unknownTables(machine, explored).filter((table) => !table.missing);
  if (partial.length > 0)
    yield notice(`only some entries of ${counted(partial.length, 'table')} are known, so more may be mapped`);
  const invalid = yield* withProgress(
    machine,
    invalidEntries((explored.nested?.stages ?? [explored]).flatMap(({ graphs }) => graphs)),
  );
  if (invalid > 0)
    yield notice(
      `${counted(invalid, 'entry is', 'entries are')} malformed and would fault; \`check\` says how`,
    );
  return explored;
}

/** Leaves out what a recursive entry leads to, where sound entries are read at the wrong level. */
function* invalidEntries(graphs: readonly TableGraph[]): Work<number> {
  let count = 0;
  for (const graph of graphs) {
    for (const [index, table] of graph.ownTables().entries()) {
      count += graph.invalidIn(table);
      if ((index + 1) % TABLES_BETWEEN_PAUSES === 0)
        yield { pause: `reading the entries: ${counted(index + 1, 'table')}` };
    }
  }
  return count;
}
