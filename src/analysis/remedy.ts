import type { Machine } from '../arch/machine.ts';
import { type AccessRequest, causesOf } from '../core/access.ts';
import { alignDown, mergeRanges, type Pa, type Range, rangeOf, type Va } from '../core/address.ts';
import { partsWithin } from '../core/backing.ts';
import { fits } from '../core/bits.ts';
import type { Change, FrameFinder } from '../core/fault.ts';
import { tableSize } from '../core/table-format.ts';
import type { Explored } from './address-space.ts';
import { staleCause } from './stale-cause.ts';

/** Each round removes one cause; five levels with a few causes each stay well below this. */
const MAX_ROUNDS = 40;
const FRAMES_TRIED = 4096;
/** Firmware and boot loaders keep things in the first megabyte. */
const LOW_MEMORY = 0x100000n;

/** The changes after which `request` succeeds, found by mending one cause at a time and trying again. Changes nothing. */
export function remedyFor(machine: Machine, explored: Explored, request: AccessRequest): Change[] {
  return machine.journal.tryOut(() => {
    const taken: Range[] = [];
    const changes: Change[] = [];
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const { ending, stale, va } = machine.rehearse(request);
      const cause = stale ? staleCause(stale) : causesOf(ending)[0];
      const mend = cause?.mend(frameFinder(machine, explored, va, taken)) ?? [];
      if (mend.length === 0) break;
      for (const change of mend) machine.apply(change);
      changes.push(...mend);
    }
    return changes.filter(
      (change, index) => !changes.slice(index + 1).some((later) => overrides(later, change)),
    );
  });
}

function overrides(later: Change, earlier: Change): boolean {
  if (later.kind === 'poke' && earlier.kind === 'poke') return later.pa === earlier.pa;
  if (later.kind === 'invlpg' && earlier.kind === 'invlpg') return later.va === earlier.va;
  return (
    later.kind === 'tlbload' &&
    earlier.kind === 'tlbload' &&
    later.operands.index === earlier.operands.index &&
    later.operands.va === earlier.operands.va
  );
}

function frameFinder(machine: Machine, explored: Explored, va: Va, taken: Range[]): FrameFinder {
  const { memory, mmu, architecture } = machine;
  function spare(size: bigint): Pa | undefined {
    const used = mergeRanges([...taken, ...framesInUse(explored, mmu.pageSize)]);
    const roomy = memory.backing.ranges.filter(({ end }) => end > LOW_MEMORY + size);
    for (const { start, end } of [
      ...roomy.map((range) => ({ ...range, start: range.start < LOW_MEMORY ? LOW_MEMORY : range.start })),
      ...memory.backing.ranges,
    ]) {
      for (
        let pa = alignDown(start + size - 1n, size), tries = 0;
        pa + size <= end && tries < FRAMES_TRIED;
        pa += size, tries++
      ) {
        if (
          pa === 0n ||
          partsWithin(used, rangeOf(pa, size)).length > 0 ||
          memory.readBytes(pa, Number(size)).some(Boolean)
        )
          continue;
        taken.push(rangeOf(pa, size));
        return pa;
      }
    }
    return undefined;
  }
  return {
    spare,
    // A kernel that faults on a low address usually wants the frame of the same number.
    likely(size) {
      const page: bigint = alignDown(va, size);
      const exists = fits(page, 32) && (memory.holds(page, 1) || architecture.landmark?.(page) !== undefined);
      return !mmu.user && exists ? page : spare(size);
    },
  };
}

/** Tables and small pages. A large page is left out: a kernel maps all of RAM with those, free or not. */
function framesInUse({ graphs, flat }: Explored, pageSize: bigint): Range[] {
  const inTrees = graphs.flatMap((graph) =>
    graph.tables.flatMap((table) => [
      rangeOf(table.pa, tableSize(table.level)),
      ...(table.level.below ? [] : graph.entries(table)).flatMap(({ decoded }) =>
        'pa' in decoded ? rangeOf(decoded.pa, pageSize) : [],
      ),
    ]),
  );
  return [
    ...inTrees,
    ...flat.filter(({ size }) => size === pageSize).map(({ pa, size }) => rangeOf(pa, size)),
  ];
}
