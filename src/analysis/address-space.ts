import type { AddressSpace } from '../arch/contract/mmu-tables.ts';
import type { Machine } from '../arch/machine.ts';
import type { Pa, Range, Va } from '../core/address.ts';
import { rangeOf } from '../core/address.ts';
import { tableSize } from '../core/table-format.ts';
import type { Mapping } from '../core/translation.ts';
import { TableGraph, type TableNode } from './table-graph.ts';
import type { Work } from './work.ts';

/** A machine's tables, ready for questions. A machine has graphs or a flat list, never both. */
export interface Explored {
  readonly graphs: readonly TableGraph[];
  readonly flat: readonly Mapping[];
  /** Set if `flat` combines two stages. */
  readonly nested?: {
    readonly stages: readonly Explored[];
    /** Where the tables of both lie in the host's memory. */
    readonly tables: readonly Range[];
    /** The second stage's name, for prose. */
    readonly title: string;
    /** The guest's first address that the second stage does not map. */
    readonly unbacked: Pick<Mapping, 'va' | 'pa'> | undefined;
    /** The first page that lacks a right because the second stage refuses a table on the way. */
    readonly hindered: Va | undefined;
  };
}

/** A graph for each tree that the hardware would walk, and whose root the user or an image has given. */
export function graphsOf(machine: Machine, space: AddressSpace, anyRoot = false): TableGraph[] {
  const trees = space.kind === 'trees' ? space.trees : [];
  const isGiven = (register: string) =>
    anyRoot || trees.length === 1 || machine.registers.known(register) !== undefined;
  return trees
    .filter((tree) => !tree.refusal && isGiven(tree.register))
    .map((tree) => new TableGraph(machine.memory, tree));
}

export function* explore(machine: Machine, root?: Pa): Work<Explored> {
  const space = machine.mmu.tables.addressSpace(root);
  const graphs = graphsOf(machine, space, root !== undefined);
  for (const graph of graphs) yield* graph.explore();
  return { graphs, flat: space.kind === 'flat' ? space.mappings() : [] };
}

export const isTangled = ({ graphs }: Explored): boolean => graphs.some((graph) => graph.isTangled);

/** Where the tables lie. */
export const tableRanges = ({ graphs }: Explored): Range[] =>
  graphs.flatMap((graph) => graph.ownTables().map(({ pa, level }) => rangeOf(pa, tableSize(level))));

/** Those of which a paste, or a dump that was cut short, holds only a part or nothing. */
export function unknownTables({ hasPartialMemory, memory }: Machine, { graphs }: Explored): TableNode[] {
  const tables = hasPartialMemory ? graphs.flatMap((graph) => graph.tables) : [];
  return tables.filter(({ pa, level }) => !memory.holds(pa, tableSize(level)));
}

/** A remark for each part of the address space where the rights that are listed do not decide. */
export function overriddenRightsIn(machine: Machine, { graphs }: Explored): readonly string[] {
  const entriesOf = (graph: TableGraph) =>
    graph
      .entries(graph.root)
      .flatMap((entry) =>
        'grants' in entry.decoded
          ? { va: graph.vaOf(entry, undefined), attributes: entry.decoded.attributes ?? 0 }
          : [],
      );
  return machine.architecture.overriddenRights?.(machine, graphs.flatMap(entriesOf)) ?? [];
}

/** Runs `look` with translation turned on, if a root is loaded but not yet in force. */
export function asIfEnabled<Result>(machine: Machine, look: (pretending: boolean) => Result): Result {
  return machine.journal.tryOut(() => {
    const changes = machine.architecture.enabling?.(machine) ?? [];
    for (const change of changes) machine.apply(change);
    return look(changes.length > 0);
  });
}
