// What else is mapped, as far as that bears on one address.
import type { Machine } from '../../arch/machine.ts';
import { contains, type Pa, rangeOf, type Va } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import { allows, USER } from '../../core/rights.ts';
import { type Explored, explore, isTangled, unknownTables } from '../address-space.ts';
import { preparedRanges, ranges } from '../ranges.ts';
import type { Run } from '../runs.ts';
import type { Work } from '../work.ts';

/** A kernel's layout shows in far fewer; more would only make the answer wait. */
const MOST_RUNS = 20_000;
const RUNS_BETWEEN_PAUSES = 1024;
const NEARBY = 1n << 22n;
const MIB = 1n << 20n;

export const offsetOf = ({ va, pa }: Run): bigint => va - pa;
export const endOf = ({ va, size }: Run): Va => va + size;

/** Kernels map memory to itself, or at an offset with many zeros. Frames from an allocator are seldom so placed. */
export function isLinear(run: Run): boolean {
  const offset = offsetOf(run);
  if (offset % (256n * MIB) === 0n) return true;
  return offset % MIB === 0n && !allows(run.rights, USER) && run.size >= 0x4000n;
}

export class Surroundings {
  private constructor(
    readonly explored: Explored | undefined,
    readonly runs: readonly Run[],
    /** `runs` has all that is mapped. */
    readonly isComplete: boolean,
    /** Only some entries are known, so that nothing follows from what seems to be mapped around the address. */
    readonly isExcerpt = false,
    /** The tables lead back into themselves all over. */
    readonly isGarbage = false,
  ) {}

  static *around(machine: Machine, va: Va): Work<Surroundings> {
    let explored: Explored;
    try {
      explored = yield* explore(machine);
    } catch (error) {
      // With too many tables to take in, the one walk can still be explained.
      if (error instanceof InputError) return new Surroundings(undefined, [], false);
      throw error;
    }
    if (isTangled(explored)) return new Surroundings(undefined, [], false, false, true);
    if (unknownTables(machine, explored).length > 0) return new Surroundings(explored, [], false, true);
    const runs = yield* firstRuns(yield* preparedRanges(explored));
    const reached = runs.at(-1)?.va ?? 0n;
    if (runs.length < MOST_RUNS) return new Surroundings(explored, runs, true);
    const range = { start: va > NEARBY ? va - NEARBY : 0n, end: va + NEARBY };
    const nearby = reached < range.end ? yield* firstRuns(ranges(explored, { range })) : [];
    return new Surroundings(explored, [...runs, ...nearby.filter((run) => run.va > reached)], false);
  }

  get hasSelfMap(): boolean {
    return (
      this.explored?.graphs.some((graph) => graph.entries(graph.root).some((entry) => entry.turnsBack)) ??
      false
    );
  }

  runAt(va: Va): Run | undefined {
    return this.runs.find((run) => contains(rangeOf(run.va, run.size), va));
  }

  below(va: Va): Run | undefined {
    return this.runs.findLast((run) => endOf(run) <= va);
  }

  above(va: Va): Run | undefined {
    return this.runs.find((run) => run.va > va);
  }

  /** The run through which a kernel would reach `pa`: its own before a user's, and a large one before a small one. */
  aliasOf(pa: Pa): Run | undefined {
    const rank = (run: Run) => (isLinear(run) ? 2 : 0) + (allows(run.rights, USER) ? 0 : 1);
    return this.runs
      .filter((run) => contains(rangeOf(run.pa, run.size), pa))
      .sort((a, b) => rank(b) - rank(a) || Number(b.size - a.size))[0];
  }

  /** The offsets of the linear maps, the most used first. */
  get offsets(): bigint[] {
    const bytes = new Map<bigint, bigint>();
    for (const run of this.runs.filter(isLinear))
      bytes.set(offsetOf(run), (bytes.get(offsetOf(run)) ?? 0n) + run.size);
    return [...bytes].sort((a, b) => Number(b[1] - a[1])).map(([offset]) => offset);
  }
}

function* firstRuns(items: ReturnType<typeof ranges>): Work<Run[]> {
  const runs: Run[] = [];
  let count = 0;
  for (const item of items) {
    if (item.kind === 'pages') runs.push(item);
    if (++count % RUNS_BETWEEN_PAUSES === 0) yield { pause: 'looking at what else is mapped' };
    if (runs.length === MOST_RUNS || count === 4 * MOST_RUNS) break;
  }
  return runs;
}
