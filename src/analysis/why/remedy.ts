import { type AccessResult, causesOf } from '../../core/access.ts';
import type { Pa } from '../../core/address.ts';
import type { Change, FrameFinder } from '../../core/fault.ts';
import { pathTo } from '../path.ts';
import { staleCause } from '../stale-cause.ts';
import { findEntrySlip } from './entry-slips.ts';
import type { Reading } from './reading.ts';
import type { Scene } from './scene.ts';
import { SpareFrames } from './spare-frames.ts';

/** Each round removes one cause; five levels with a few causes each stay well below this. */
const MAX_ROUNDS = 40;

export interface Remedy {
  readonly changes: readonly Change[];
  /** Where the access then goes, if it is the access that they mend. */
  readonly pa?: Pa;
  /** It puts a table in a frame that only seems to be free. */
  readonly takesSpareFrame?: boolean;
}

/** Takes back the reading's mistake, and then mends one cause at a time until the access succeeds. Undefined if it never does. */
export function remedyFor(
  scene: Scene,
  { changes: first = [], frame, isDevice, isFinal }: Reading,
): Remedy | undefined {
  if (isFinal) return { changes: first };
  const { machine, result } = scene;
  const spares = new SpareFrames(scene, frame ?? 0n);
  const frames: FrameFinder = {
    // A new table is of use only if it is known what to put in it.
    spare: (size) => (frame !== undefined || !scene.isUnmapped ? spares.take(size) : undefined),
    likely: (size) => (frame === undefined ? undefined : frame & -size),
    isDevice,
  };

  function nextChanges({ ending, stale, va }: AccessResult): readonly Change[] {
    if (stale) return ('cause' in stale ? stale.cause : staleCause(stale)).mend(frames);
    const [cause] = causesOf(ending);
    const slip = cause && findEntrySlip(machine, va);
    if (slip) return slip.changes;
    // What an entry that is not present holds is no frame, unless it is recognised as a slip.
    const isKernelsOwn = cause?.reason === 'not-present' && pathTo(machine, va).at(-1)?.value;
    return !cause || isKernelsOwn || cause.reason === 'outside-memory' ? [] : scene.mendOf(cause, frames);
  }

  return machine.journal.tryOut(() => {
    const changes: Change[] = [];
    for (let round = 0, next = first; round < MAX_ROUNDS; round++) {
      for (const change of next) machine.apply(change);
      changes.push(...next);
      const attempt = machine.rehearse(result.request);
      next = nextChanges(attempt);
      if (next.length > 0) continue;
      const { ending } = attempt;
      const needed = changes.filter(
        (change, index) => !changes.slice(index + 1).some((later) => overrides(later, change)),
      );
      const makesValid = scene.isUnmapped && needed.at(-1)?.kind === 'poke';
      if (makesValid && machine.mmu.tables.cachesInvalidEntries)
        needed.push({ kind: 'invlpg', va: scene.va });
      return ending.outcome === 'ok'
        ? { changes: needed, pa: ending.pa, takesSpareFrame: spares.hasGivenAny }
        : undefined;
    }
    return undefined;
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
