// Which of the remembered steps changed what.
import { overlaps, type Range } from '../core/address.ts';
import type { Step } from './history.ts';
import type { Line } from './line.ts';
import type { Timeline } from './timeline.ts';

type Past = Pick<Timeline, 'history' | 'machine'>;

/** The hardware's own marks do not count. */
const isByCommandOrCpu = ({ event: { kind } }: Step) => kind === 'command' || kind === 'access';

/** The physical memory that the step at `position` wrote. */
export function writesAt({ history, machine }: Past, position: number): Iterable<Range> {
  const [step, next] = [history.at(position), history.at(position + 1)];
  return step ? machine.memory.writesBetween(step.mark, next?.mark ?? machine.journal.mark) : [];
}

export function lastWriteTo(past: Past, range: Range): Step | undefined {
  const wrote = (step: Step, position: number) =>
    isByCommandOrCpu(step) && [...writesAt(past, position)].some((written) => overlaps(written, range));
  return past.history.at(past.history.findLast(wrote) ?? -1);
}

/** The newest change of what `read` gives, which must itself change nothing. */
export function lastChangeOf(
  { history, machine: { journal } }: Past,
  read: () => bigint | undefined,
): { line: Line; before: bigint; after: bigint } | undefined {
  const end = journal.mark;
  let [before, after] = [read(), read()];
  const changed = (step: Step) => {
    after = before;
    journal.undoTo(step.mark);
    before = read();
    return before !== after && isByCommandOrCpu(step);
  };
  try {
    const step = history.at(history.findLast(changed) ?? -1);
    return step && { line: step.line, before: before ?? 0n, after: after ?? 0n };
  } finally {
    journal.redoTo(end);
  }
}
