import type { AccessResult } from '../core/access.ts';
import type { Va } from '../core/address.ts';
import { NotFetched } from '../core/memory-source.ts';
import { finish } from '../core/step-event.ts';
import type { Breakpoints } from './breakpoints.ts';
import { HISTORY_LIMIT } from './history.ts';
import type { Access } from './line.ts';
import type { Timeline } from './timeline.ts';

/** A safe moment to show progress, or to give up. */
export interface RunPause {
  readonly kind: 'pause';
  readonly access: Access | undefined;
}

interface Checkpoint {
  readonly mark: number;
  readonly va: Va;
}

/** A shorter sweep would be replayed whole anyway. */
const FEWEST_ACCESSES = 4096n;
const CHECKPOINTS = 8;
/** Keeps the checkpoints evenly spaced. */
const MOST_REPEATS = 1024;
/** About how many steps an access has. Only the spacing of the checkpoints depends on it. */
const STEPS = { bypass: 2, hit: 3, miss: 10 };

/**
 * Runs a long sweep without making its steps, up to its last access or one that may trigger a
 * breakpoint. However that ends, it goes back a history's worth and runs that part again step by
 * step, so the log and the history are what stepping all the way would have left.
 */
export function* fastForward(timeline: Timeline, breakpoints: Breakpoints): Generator<RunPause, void, void> {
  const { current, machine } = timeline;
  const { journal } = machine;
  const { end = 0n, stride = 1n } = current?.run.sweep ?? {};
  if (!current || (end - current.request.va) / stride < FEWEST_ACCESSES) return;
  const { kind, size } = current.request;
  const accessAt = (va: Va): Access => ({ ...current, request: { kind, va, size } });
  const lastVa = end - stride;
  let { va } = current.request;
  let oldest: Checkpoint = { mark: journal.mark, va };
  const later: Checkpoint[] = [];
  try {
    for (let steps = 0; va < lastVa; ) {
      const mark = journal.mark;
      const result: AccessResult = finish(machine.access({ kind, va, size, quiet: true }));
      if (breakpoints.all.length > 0 && breakpoints.mayTrigger(timeline, result, mark)) break;
      const repeats = result.stale || result.selfMap ? 0 : repeatsOf(result, stride, lastVa);
      if (repeats > 0) machine.mmu.tlb.repeatHit(repeats);
      va += repeats > 0 ? stride * BigInt(repeats + 1) : stride;
      steps += STEPS[result.tlb] * (repeats + 1);
      if (breakpoints.all.length === 0 && leadsToMisses(result, stride)) {
        const misses = machine.mmu.sweepMisses?.({ kind, va, size, quiet: true }, stride, lastVa) ?? 0;
        va += stride * BigInt(misses);
        steps += STEPS.miss * misses;
      }
      if (steps < HISTORY_LIMIT / CHECKPOINTS) continue;
      steps = 0;
      journal.condenseSince((later.at(-1) ?? oldest).mark);
      if (later.push({ mark: journal.mark, va }) > CHECKPOINTS) {
        oldest = later.shift() ?? oldest;
        timeline.history.forget();
        journal.forgetBefore(oldest.mark);
      }
      yield { kind: 'pause', access: accessAt(va) };
    }
  } catch (error) {
    // Stepping will meet the same missing memory, and fetch it.
    if (!(error instanceof NotFetched)) throw error;
  } finally {
    journal.undoTo(oldest.mark);
    timeline.sweepFrom(accessAt(oldest.va));
    while (timeline.current && timeline.current.request.va < va) timeline.stepAccess();
  }
}

const leadsToMisses = ({ tlb, ending }: AccessResult, stride: bigint) =>
  tlb === 'miss' && ending.outcome === 'ok' && stride >= ending.pageSize;

/** The reads that follow a hit on the same page hit the same entry, and change nothing but its counters. */
function repeatsOf({ tlb, ending, request: { va } }: AccessResult, stride: bigint, lastVa: Va): number {
  if (tlb !== 'hit' || ending.outcome !== 'ok') return 0;
  const pageEnd = (va | (ending.pageSize - 1n)) + 1n;
  return Math.min(Number(((pageEnd < lastVa ? pageEnd : lastVa) - 1n - va) / stride), MOST_REPEATS);
}
