import { type Explored, explore, unknownTables } from '../../../analysis/address-space.ts';
import { requireRoot } from '../../../analysis/missing-root.ts';
import type { TableGraph } from '../../../analysis/table-graph.ts';
import { unmodelledIn } from '../../../analysis/unmodelled.ts';
import type { Work } from '../../../analysis/work.ts';
import type { Machine } from '../../../arch/machine.ts';
import type { Pa } from '../../../core/address.ts';
import { counted, hex } from '../../../core/format.ts';
import { notice, type Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';

const TABLES_BETWEEN_PAUSES = 64;

/** Reads the tables, and says what in them could not be followed. Undefined if no tables are in force. */
export function* readTables(machine: Machine, root?: Pa): Task<Explored | undefined> {
  if (root === undefined) requireRoot(machine);
  const space = machine.mmu.tables.addressSpace(root);
  if (space.kind === 'none') {
    yield notice(`${space.reason}; to turn it on, ${space.hint}, or add root=PA to look at tables anyway`);
    return undefined;
  }
  yield* unmodelledIn(machine).map(notice);
  const explored = yield* withProgress(machine, explore(machine, root));
  for (const { refusal, root: pa } of space.kind === 'trees' ? space.trees : [])
    if (refusal && pa) yield notice(refusal.text);
  const missing = explored.graphs.flatMap((graph) => graph.tables.filter((table) => table.missing));
  if (missing[0])
    yield notice(
      `${counted(missing.length, 'table lies', 'tables lie')} outside memory, the first at ${hex(missing[0].pa)}; what is under them is unknown`,
    );
  const partial = unknownTables(machine, explored).filter((table) => !table.missing);
  if (partial.length > 0)
    yield notice(`only some entries of ${counted(partial.length, 'table')} are known, so more may be mapped`);
  const invalid = yield* withProgress(machine, invalidEntries(explored.graphs));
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
