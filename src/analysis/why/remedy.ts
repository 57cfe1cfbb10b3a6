import type { Machine } from '../../arch/machine.ts';
import { type AccessRequest, causesOf } from '../../core/access.ts';
import {
  alignDown,
  mergeRanges,
  type Pa,
  partsWithin,
  type Range,
  rangeOf,
  type Va,
} from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { type Change, type FrameFinder, poke, set } from '../../core/fault.ts';
import { tableSize } from '../../core/table-format.ts';
import type { Explored } from '../address-space.ts';
import { misplacedIn, misplacedRoot } from '../misplaced-address.ts';
import { pathTo } from '../path.ts';
import { staleCause } from '../stale-cause.ts';

/** Each round removes one cause; five levels with a few causes each stay well below this. */
const MAX_ROUNDS = 40;
const FRAMES_TRIED = 4096;
/** Firmware and boot loaders keep things in the first megabyte. */
const LOW_MEMORY = 0x100000n;

export interface Remedy {
  readonly changes: readonly Change[];
  /** Where the access then goes, if they do mend it. */
  readonly pa: Pa | undefined;
  /** It takes a frame or an address that had to be guessed. */
  readonly isGuess: boolean;
}

/** Mends one cause at a time and tries again, until `request` succeeds. Changes nothing. */
export function remedyFor(machine: Machine, explored: Explored, request: AccessRequest): Remedy {
  return machine.journal.tryOut(() => {
    const taken: Range[] = [];
    const changes: Change[] = [];
    let isGuess = false;
    let result = machine.rehearse(request);
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const { ending, stale, va } = result;
      const cause = stale ? staleCause(stale) : causesOf(ending)[0];
      const meant = cause && !stale ? meantAddress(machine, va) : undefined;
      const mend = meant ? [meant] : (cause?.mend(frameFinder(machine, explored, va, taken)) ?? []);
      if (mend.length === 0) break;
      isGuess ||=
        meant !== undefined ||
        cause?.reason === 'not-present' ||
        cause?.reason === 'no-tlb-entry' ||
        taken.length > 0;
      for (const change of mend) machine.apply(change);
      changes.push(...mend);
      result = machine.rehearse(request);
    }
    const needed = changes.filter(
      (change, index) => !changes.slice(index + 1).some((later) => overrides(later, change)),
    );
    return { changes: needed, pa: result.ending.outcome === 'ok' ? result.ending.pa : undefined, isGuess };
  });
}

/** Puts right a root or an entry that holds the wrong form of a good address, which keeps the tables under it. */
function meantAddress(machine: Machine, va: Va): Change | undefined {
  const { encoding } = machine.mmu.display;
  const tree = machine.mmu.tables.treeOf?.(va);
  const root = tree && misplacedRoot(machine, tree)?.pa;
  if (tree && root !== undefined) return set(tree.register, tree.registerValueFor(root));
  const flagBits = (encoding.frameBits(4096n, 0n) ?? 0n) - 1n;
  for (const entry of pathTo(machine, va)) {
    // The frame of a valid leaf never causes a fault, and may be a device's.
    const pa = entry.decoded.kind === 'leaf' ? undefined : misplacedIn(machine, entry)?.pa;
    const frame = pa === undefined ? undefined : encoding.frameBits(pa, entry.value);
    if (frame !== undefined) return poke(entry, frame | (entry.value & flagBits));
  }
  return undefined;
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
    // `likely` may yet choose the frame with the page's own number.
    const own = mmu.user ? [] : [rangeOf(alignDown(va, mmu.pageSize), mmu.pageSize)];
    const used = mergeRanges([...taken, ...own, ...framesInUse(explored, mmu.pageSize)]);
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
