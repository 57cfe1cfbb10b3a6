import type { Machine } from '../../arch/machine.ts';
import { type AccessRequest, causesOf } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { type Cause, type Change, type FrameFinder, NO_FRAMES } from '../../core/fault.ts';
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

/** Applies `first`, and then mends one cause at a time until the access succeeds. It has no changes and no `pa` if that never does. */
export function tryRemedy(
  machine: Machine,
  request: AccessRequest,
  first: readonly Change[],
  mend: (cause: Cause, va: Va) => readonly Change[] = () => [],
): Remedy {
  return machine.journal.tryOut(() => {
    const applied: Change[] = [];
    for (let round = 0, next = first; round < MAX_ROUNDS; round++) {
      for (const change of next) machine.apply(change);
      applied.push(...next);
      const { ending, stale, va } = machine.rehearse(request);
      const [cause] = causesOf(ending);
      if (stale) next = ('cause' in stale ? stale.cause : staleCause(stale)).mend(NO_FRAMES);
      else next = cause ? mend(cause, va) : [];
      if (next.length > 0) continue;
      if (ending.outcome !== 'ok') break;
      const changes = applied.filter(
        (change, index) => !applied.slice(index + 1).some((later) => overrides(later, change)),
      );
      return { changes, pa: ending.pa };
    }
    return { changes: [] };
  });
}

/** Takes back the reading's mistake, and then mends what still stops the access. Undefined if it never succeeds. */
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

  function mend(cause: Cause, va: Va): readonly Change[] {
    const slip = findEntrySlip(machine, va);
    if (slip) return slip.changes;
    // What an entry that is not present holds is no frame, unless it is recognised as a slip.
    const isKernelsOwn = cause.reason === 'not-present' && pathTo(machine, va).at(-1)?.value;
    return isKernelsOwn || cause.reason === 'outside-memory' ? [] : scene.mendOf(cause, frames);
  }

  const { changes, pa } = tryRemedy(machine, result.request, first, mend);
  if (pa === undefined) return undefined;
  const makesValid = scene.isUnmapped && changes.at(-1)?.kind === 'poke';
  const fence: Change[] =
    makesValid && machine.mmu.tables.cachesInvalidEntries ? [{ kind: 'invlpg', va: scene.va }] : [];
  return { changes: [...changes, ...fence], pa, takesSpareFrame: spares.hasGivenAny };
}

function overrides(later: Change, earlier: Change): boolean {
  if (later.kind === 'poke' && earlier.kind === 'poke') return later.pa === earlier.pa;
  if (later.kind === 'invlpg' && earlier.kind === 'invlpg')
    return later.va === earlier.va && later.command === earlier.command;
  return (
    later.kind === 'tlbload' &&
    earlier.kind === 'tlbload' &&
    later.operands.index === earlier.operands.index &&
    later.operands.va === earlier.operands.va
  );
}
