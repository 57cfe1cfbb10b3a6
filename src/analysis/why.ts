import type { Machine } from '../arch/machine.ts';
import { type AccessResult, causesOf } from '../core/access.ts';
import { contains, rangeOf, type Va } from '../core/address.ts';
import { type Cause, type Change, type Culprit, hasReason } from '../core/fault.ts';
import { hex } from '../core/format.ts';
import { type Explored, explore } from './address-space.ts';
import { checkGraphs } from './check.ts';
import { leafBatches, reaching } from './leaves.ts';
import { remedyFor } from './remedy.ts';
import { staleCause } from './stale-cause.ts';
import type { Work } from './work.ts';

export interface Explanation {
  /** For a success, what should perhaps have stopped it. */
  readonly causes: readonly Cause[];
  readonly blame: readonly Culprit[];
  /** What else is known about the address. */
  readonly remarks: readonly string[];
  readonly remedy: readonly Change[];
}

const NO_FRAMES = { spare: () => undefined, likely: () => undefined };

/** The causes alone, which need no look at the other tables. A stale entry explains everything that came of it. */
export function causesFor(machine: Machine, { ending, stale, request }: AccessResult): readonly Cause[] {
  if (stale) return [staleCause(stale)];
  return ending.outcome === 'ok' ? (machine.mmu.surprises?.(request) ?? []) : causesOf(ending);
}

export function* explain(machine: Machine, result: AccessResult): Work<Explanation> {
  const causes = causesFor(machine, result);
  const blame = [...new Set(causes.flatMap(({ culprits }) => culprits))];
  if (result.ending.outcome === 'ok' && !result.stale) {
    return { causes, blame, remarks: [], remedy: causes.flatMap((cause) => cause.mend(NO_FRAMES)) };
  }
  const explored = yield* explore(machine);
  if (result.stale && result.ending.outcome === 'ok') {
    return {
      causes,
      blame,
      remarks: [],
      remedy: machine.rehearse(result.request).stale ? staleCause(result.stale).mend(NO_FRAMES) : [],
    };
  }
  const insights = checkGraphs(machine, explored.graphs).findings.filter(
    (finding) => finding.isInsight && finding.blame.some((culprit) => blame.includes(culprit)),
  );
  const remarks = [
    ...essentialRemarks(machine, result.va),
    ...(hasReason(causes, 'not-present', 'no-tlb-entry') ? frameRemarks(machine, explored, result) : []),
    ...insights.map(({ message, remedy }) => `${message}; ${remedy}`),
  ];
  return { causes, blame, remarks, remedy: remedyFor(machine, explored, result.request) };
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
