import type { Machine } from '../../arch/machine.ts';
import { entryAt, withoutRight } from '../../arch/radix/causes.ts';
import { type AccessResult, causesOf } from '../../core/access.ts';
import { contains, rangeOf, type Va } from '../../core/address.ts';
import { type Cause, type Change, type Culprit, cause, hasReason, poke } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { USER } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import { type Explored, explore } from '../address-space.ts';
import { checkGraphs } from '../check.ts';
import { leafBatches, reaching } from '../leaves.ts';
import { frameOutsideMemory, pathTo } from '../path.ts';
import { staleCause } from '../stale-cause.ts';
import type { TableNode } from '../table-graph.ts';
import type { Work } from '../work.ts';
import { type Remedy, remedyFor } from './remedy.ts';

export interface Explanation {
  /** For a success, what should perhaps have stopped it. */
  readonly causes: readonly Cause[];
  readonly blame: readonly Culprit[];
  /** What else is known about the address. */
  readonly remarks: readonly string[];
  readonly remedy: readonly Change[];
  readonly mended?: Omit<Remedy, 'changes'>;
}

const NO_FRAMES = { spare: () => undefined, likely: () => undefined };

/** The causes alone, which need no look at the other tables. A stale entry explains everything that came of it. */
export function causesFor(machine: Machine, { ending, stale, request }: AccessResult): readonly Cause[] {
  if (stale)
    return [
      staleCause(
        stale,
        stale.cached.size > machine.mmu.pageSize ? { pa: machine.mmu.tables.probe(request.va) } : undefined,
      ),
    ];
  return ending.outcome === 'ok' ? (machine.mmu.tables.surprises?.(request) ?? []) : causesOf(ending);
}

export function* explain(machine: Machine, result: AccessResult): Work<Explanation> {
  const { ending, stale, request } = result;
  const direct = causesFor(machine, result);
  if (ending.outcome === 'ok' && (stale || result.tlb === 'bypass')) {
    const remedy = stale && machine.rehearse(request).stale ? staleCause(stale).mend(NO_FRAMES) : [];
    return { causes: direct, blame: blameOf(direct), remarks: [], remedy };
  }
  const explored = yield* explore(machine);
  const onPath = ending.outcome === 'ok' ? pathTo(machine, request.va).map(({ pa }) => pa) : [];
  const concerns = (culprit: Culprit) => [...blameOf(direct), ...onPath].includes(culprit);
  const insights = checkGraphs(machine, explored.graphs).findings.filter(
    ({ isInsight, blame }) => isInsight && blame.some(concerns),
  );
  const guesses = insights.map(({ message, remedy }) => `${message}; ${remedy}`);

  if (ending.outcome === 'ok') {
    const causes = [
      ...direct,
      ...userInTables(machine, explored, result),
      ...(insights.length > 0 ? [frameOutsideMemory(machine, result) ?? []].flat() : []),
    ];
    const blame = [
      ...new Set([...blameOf(causes), ...insights.flatMap((finding) => finding.blame.filter(concerns))]),
    ];
    const isEmpty = result.value === undefined && insights.length === 0 && !machine.hasPartialMemory;
    const remarks = isEmpty
      ? [
          `there is no RAM at ${hex(ending.pa)}, which is right only if it is ${machine.architecture.landmark?.(ending.pa) ?? 'a device'}`,
        ]
      : guesses;
    const remedy = causes.flatMap((cause) => cause.mend(NO_FRAMES));
    // The access has left its translation in the TLB, which an edit of the tables does not reach.
    if (remedy.some(({ kind }) => kind === 'poke')) remedy.push({ kind: 'invlpg', va: request.va });
    return { causes, blame, remarks, remedy };
  }
  const { changes, ...mended } = remedyFor(machine, explored, request);
  const isUnmapped = hasReason(direct, 'not-present', 'no-tlb-entry');
  const remarks = [
    ...essentialRemarks(machine, result.va),
    ...(isUnmapped ? frameRemarks(machine, explored, result) : []),
    ...guesses,
  ];
  return { causes: direct, blame: blameOf(direct), remarks, remedy: changes, mended };
}

function blameOf(causes: readonly Cause[]): Culprit[] {
  return [...new Set(causes.flatMap(({ culprits }) => culprits))];
}

/** User code that reaches a table through an ordinary page. */
function userInTables(
  machine: Machine,
  { graphs }: Explored,
  { ending, request, selfMap }: AccessResult,
): Cause[] {
  const leaf =
    machine.mmu.user && !selfMap && ending.outcome === 'ok' ? pathTo(machine, request.va).at(-1) : undefined;
  const holdsTarget = ({ pa, level }: TableNode) =>
    ending.outcome === 'ok' && contains(rangeOf(pa, tableSize(level)), ending.pa);
  const table = leaf && graphs.flatMap((graph) => graph.ownTables()).find(holdsTarget);
  if (!leaf || !table) return [];
  const text = `${entryAt(leaf)} gives user mode the frame that holds the ${table.level.title} at ${hex(table.pa)}`;
  return [cause('user-reaches-tables', text, [leaf.pa], poke(leaf, withoutRight(leaf, USER)))];
}

function essentialRemarks(machine: Machine, va: Va): string[] {
  const essential = machine.architecture
    .essentials?.(machine)
    .find(({ va: start, size, part }) => part && contains(rangeOf(start, size), va));
  return essential?.part
    ? [`the address is ${essential.part(va)}: the CPU reaches ${essential.what} through the page tables too`]
    : [];
}

/** The unmapped address is often a physical one, used as if an identity mapping were there. */
function frameRemarks(machine: Machine, explored: Explored, { va, request }: AccessResult): string[] {
  const pa: bigint = va;
  const landmark = machine.architecture.landmark?.(pa);
  if (pa < machine.mmu.pageSize) return ['the address is in the first page, so this may be a null pointer'];
  for (const [alias] of leafBatches(explored, reaching(pa))) {
    if (!alias) continue;
    const advice =
      request.kind === 'fetch'
        ? 'keep an identity mapping until after the jump to it'
        : 'if this is a physical address, use that one instead';
    const there = alias.va + (pa - alias.pa);
    return [
      `the frame at ${hex(pa)}${landmark ? `, ${landmark},` : ''} is mapped at ${hex(there)}: ${advice}`,
    ];
  }
  return landmark ? [`physical ${hex(pa)} is ${landmark}, and nothing maps it`] : [];
}
