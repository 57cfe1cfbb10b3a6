import { NotFetched } from '../core/memory-source.ts';
import { type Output, progress, type Task, wait } from '../task/output.ts';
import type { Session } from './session.ts';

/**
 * Runs work that may need a live guest's memory. When some is missing, the work is undone, the
 * memory fetched and the work run again; the results that were passed on already are skipped.
 */
export function* retryWhenFetched(session: Session, work: () => Iterable<Output>): Task {
  if (!session.guest) return yield* work();
  let delivered = 0;
  for (;;) {
    const { journal } = session.machine;
    const mark = journal.mark;
    let seen = 0;
    try {
      for (const output of work()) {
        const isResult = output.kind !== 'progress' && output.kind !== 'wait';
        if (isResult && ++seen <= delivered) continue;
        if (isResult) delivered++;
        yield output;
      }
      return;
    } catch (error) {
      if (!(error instanceof NotFetched)) throw error;
      journal.undoTo(mark);
      yield progress(() => "reading the guest's memory");
      yield* wait(error.fetch());
    }
  }
}
