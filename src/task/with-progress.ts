import type { Pause, Work } from '../analysis/work.ts';
import type { Machine } from '../arch/machine.ts';
import { NotFetched } from '../core/memory-source.ts';
import { progress, type Task, wait } from './output.ts';

/** Shows a pause as progress, and fetches the memory that the work needs next. */
export function* showPause({ memory }: Machine, { pause, needs = [], missing }: Pause): Task {
  yield progress(() => pause);
  if (missing) yield* wait(missing.fetch());
  try {
    memory.require(needs);
  } catch (error) {
    if (!(error instanceof NotFetched)) throw error;
    yield* wait(error.fetch());
  }
}

export function* withProgress<Result>(machine: Machine, work: Work<Result>): Task<Result> {
  for (;;) {
    const next = work.next();
    if (next.done) return next.value;
    yield* showPause(machine, next.value);
  }
}
