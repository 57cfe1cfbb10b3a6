import type { Range } from '../core/address.ts';
import { NotFetched } from '../core/memory-source.ts';

/** Yielded now and then by long work, so that its caller can show progress or give up. */
export interface Pause {
  readonly pause: string;
  /** Memory that the work is about to read. A live guest's can then be fetched without starting over. */
  readonly needs?: readonly Range[];
  /** Memory that it has turned out to lack. */
  readonly missing?: NotFetched;
}

export type Work<Result> = Generator<Pause, Result, void>;

export function isPause(item: object): item is Pause {
  return 'pause' in item;
}

/** Runs `attempt` again until a live guest's memory has all arrived, so that the work before it is not repeated. */
export function* onceFetched<Result>(attempt: () => Result): Work<Result> {
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof NotFetched)) throw error;
      yield { pause: "reading the guest's memory", missing: error };
    }
  }
}

/** Runs short work to its end. Memory that a live guest has not yet sent is thrown for, as by any read. */
export function withoutPauses<Result>(work: Work<Result>): Result {
  for (;;) {
    const next = work.next();
    if (next.done) return next.value;
    if (next.value.missing) throw next.value.missing;
  }
}
