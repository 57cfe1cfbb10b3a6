import type { Essential } from '../arch/contract/essential.ts';
import type { Sighting, Survey, SurveyedTable } from '../arch/contract/rule.ts';
import type { Machine } from '../arch/machine.ts';
import type { EntryRead } from '../arch/radix/entry.ts';
import { behaviourOf } from '../arch/radix/tree.ts';
import { mergeRanges, type Pa, rangeOf, type Va } from '../core/address.ts';
import { counted } from '../core/format.ts';
import { ALL_RIGHTS, allows, type Rights, USER } from '../core/rights.ts';
import { tableSize } from '../core/table-format.ts';
import { leavesOver } from './leaves-over.ts';
import { couldBeLeftover, looksLikeLeftover } from './leftover.ts';
import { misplacedIn } from './misplaced-address.ts';
import { type Sample, Sightings } from './sightings.ts';
import type { TableGraph, TableNode } from './table-graph.ts';
import { slipBehind } from './why/slip-behind.ts';
import type { Work } from './work.ts';

/** Effort is counted in decoded entries. */
const EFFORT_BETWEEN_PAUSES = 1024;
const EFFORT_OF_A_TABLE = 32;

export interface Scope {
  readonly graphs: readonly TableGraph[];
  readonly essentials: readonly Essential[];
  /** The entries that something essential goes through. Each gets a sighting of its own. */
  readonly needed: readonly EntryRead[];
  /** Only the tables on the way to this address are read, and the needed entries come first. */
  readonly walkOf?: Va;
  /** In place of the root that is in force. */
  readonly root?: Pa | undefined;
  /** The tables that the surveys of other CPUs have been through. This one adds its own. */
  readonly visited?: Set<string>;
}

/** Visits each table once for each set of rights that it is reached with. */
export function* surveyOf(machine: Machine, scope: Scope): Work<Survey & { readonly unchecked: number }> {
  const { graphs, essentials, walkOf, root } = scope;
  const surveyor = new Surveyor(machine, scope);
  yield { pause: 'checking the tables' };
  for (const graph of graphs) yield* surveyor.visit(graph, graph.root, undefined, ALL_RIGHTS);
  const { kept, unchecked } = surveyor.sightings;
  const isLater = ({ entry }: Sighting) => Number(!surveyor.isNeeded(entry));
  const space = machine.mmu.tables.addressSpace(root);
  return {
    machine,
    trees: graphs.map(({ tree }) => tree),
    tables: [...surveyor.tables.values()],
    sightings: walkOf === undefined ? kept : kept.sort((a, b) => isLater(a) - isLater(b)),
    flat: space.kind === 'flat' ? { ...space, table: space.table(), mappings: space.mappings() } : undefined,
    essentials,
    walkOf,
    *leavesOver(frames) {
      for (const graph of graphs) yield* leavesOver(graph, frames);
    },
    slipBehind: (result) => slipBehind(machine, result, essentials),
    unchecked,
  };
}

/** One visit to a table. */
interface Visit {
  readonly graph: TableGraph;
  readonly node: TableNode;
  readonly parent: Sighting | undefined;
  readonly inherited: Rights;
}

class Table implements SurveyedTable {
  readonly pa: Pa;
  readonly title: string;
  readonly size: number;
  readonly tree;
  readonly parent: Sighting | undefined;

  constructor(
    private readonly visit: Visit,
    readonly state: SurveyedTable['state'],
  ) {
    const { graph, node, parent } = visit;
    this.pa = node.pa;
    this.title = node.level.title;
    this.size = tableSize(node.level);
    this.tree = graph.tree;
    this.parent = parent;
  }

  get entries(): readonly EntryRead[] {
    return this.visit.graph.entries(this.visit.node);
  }
}

class Surveyor {
  readonly tables = new Map<TableNode, SurveyedTable>();
  readonly sightings: Sightings;
  private readonly visited: Set<string>;
  /** A short name for each graph's way of reading entries. */
  private readonly behaviours: Map<TableGraph, string>;
  /** The 4 KiB frames that hold tables, by number. */
  private readonly tableFrames = new Set<number>();
  private effort = 0;

  constructor(
    private readonly machine: Machine,
    private readonly scope: Scope,
  ) {
    const nodes = scope.graphs.flatMap((graph) => graph.tables).filter(({ missing }) => !missing);
    for (const { pa, level } of nodes) {
      const page = level.height === 0 ? level.span : machine.mmu.pageSize;
      this.tableFrames.add(Number(pa >> 12n)).add(Number((pa & -page) >> 12n));
    }
    this.sightings = new Sightings(
      machine,
      mergeRanges(nodes.map(({ pa, level }) => rangeOf(pa, tableSize(level)))),
    );
    this.visited = scope.visited ?? new Set();
    this.behaviours = new Map(
      scope.graphs.map((graph) => [graph, scope.visited ? behaviourOf(graph.tree) : graph.tree.register]),
    );
  }

  isNeeded({ pa }: EntryRead): boolean {
    return this.scope.needed.some((entry) => entry.pa === pa);
  }

  *visit(graph: TableGraph, node: TableNode, parent: Sighting | undefined, inherited: Rights): Work<void> {
    const key = `${this.behaviours.get(graph)} ${node.level.height} ${node.pa} ${inherited}`;
    if (this.visited.has(key)) return;
    this.visited.add(key);
    const visit = { graph, node, parent, inherited };
    this.effort += EFFORT_OF_A_TABLE;
    if (node.missing) this.record(visit, 'missing');
    else if (node.level.below || this.holdsNeeded(node)) yield* this.visitEach(visit);
    else this.visitInGroups(visit);
    if (this.effort < EFFORT_BETWEEN_PAUSES) return;
    this.effort = 0;
    yield { pause: `checking the tables: ${counted(this.tables.size, 'table')}` };
  }

  private *visitEach(visit: Visit): Work<void> {
    const { graph, node, inherited } = visit;
    const entries = graph.entries(node);
    const isLeftover = looksLikeLeftover(entries, this.machine.memory);
    this.record(visit, isLeftover ? 'leftover' : 'sound');
    this.effort += entries.length;
    for (const entry of isLeftover ? [] : entries) {
      const { decoded, child, turnsBack } = entry;
      const sighting = sightingOf(visit, entry, turnsBack);
      const isNeeded = this.isNeeded(entry);
      if (isNeeded) this.sightings.kept.push(sighting);
      else this.sightings.add(1, () => sighting);
      if (this.scope.walkOf !== undefined && !(isNeeded && child)) continue;
      const hidden = child ? undefined : graph.behind(entry);
      const next = child ?? (hidden?.missing ? undefined : hidden);
      // Whatever lies beyond a wrong turn would only give findings that follow from it.
      if (!next || turnsBack || graph.tree.isAstray?.(entry)) continue;
      if (!next.missing && misplacedIn(this.machine, entry)) continue;
      yield* this.visit(graph, next, sighting, 'grants' in decoded ? inherited & decoded.grants : inherited);
    }
  }

  /** Leaves with the same flags are all one to the rules, but for those whose frames are outside memory or expose a table. */
  private visitInGroups(visit: Visit): void {
    const { graph, node, inherited } = visit;
    const { memory } = this.machine;
    const { extent } = memory.backing;
    const table = graph.lastLevel(node);
    const groups = table.groups();
    const batches: (readonly number[])[] = [];
    let outside = 0;
    for (const { first, indexes } of groups) {
      const { decoded } = first;
      const isUser = decoded.kind === 'leaf' && allows(inherited & decoded.grants, USER);
      const isPlain = (index: number) => {
        const frame = table.frame(index);
        if (extent.surelyHolds(frame, 1) || memory.holds(BigInt(frame), 1))
          return !(isUser && this.tableFrames.has(frame / 4096));
        outside++;
        return false;
      };
      if (decoded.kind === 'absent') batches.push(indexes);
      else if (decoded.kind === 'leaf') batches.push(...partedBy(isPlain, indexes));
      else batches.push(...indexes.map((index) => [index]));
    }
    const isSuspect = couldBeLeftover(groups, outside);
    const isLeftover = isSuspect && looksLikeLeftover(graph.entries(node), memory);
    this.record(visit, isLeftover ? 'leftover' : 'sound');
    this.effort += batches.length + (isSuspect ? node.level.count : 0);
    for (const indexes of isLeftover ? [] : batches.sort((a, b) => (a[0] ?? 0) - (b[0] ?? 0)))
      this.sightings.add(indexes.length, (position) =>
        sightingOf(visit, table.entry(indexes[position] ?? 0), false),
      );
  }

  private holdsNeeded(node: TableNode): boolean {
    return this.scope.needed.some(({ pa, index, size }) => pa - BigInt(index * size) === node.pa);
  }

  private record(visit: Visit, state: SurveyedTable['state']): void {
    if (!this.tables.has(visit.node)) this.tables.set(visit.node, new Table(visit, state));
  }
}

function sightingOf({ graph, parent, inherited }: Visit, entry: EntryRead, turnsBack: boolean): Sample {
  return {
    entry,
    tree: graph.tree,
    va: graph.vaOf(entry, parent?.va),
    inherited,
    parent,
    turnsBack,
    others: 0,
  };
}

/** The plain indexes together, and each of the others alone. */
function partedBy(isPlain: (index: number) => boolean, indexes: readonly number[]): (readonly number[])[] {
  const odd = new Set<number>();
  for (const index of indexes) if (!isPlain(index)) odd.add(index);
  if (odd.size === 0) return [indexes];
  const plain = indexes.filter((index) => !odd.has(index));
  return [...(plain.length > 0 ? [plain] : []), ...[...odd].map((index) => [index])];
}
