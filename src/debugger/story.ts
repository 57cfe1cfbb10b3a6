// A program as its reader sees it: paragraphs and lines, without the assertions.
import type { Line } from './line.ts';
import type { Timeline } from './timeline.ts';

/** An assertion under a comment is a stop in the story. One without is passed over unseen. */
const isSilent = (line: Line | undefined) => line?.isAssertion === true && line.notes.length === 0;

function countAhead(
  { current, queue, program, pc }: Timeline,
  test: (line: Line | undefined) => unknown,
): number {
  let count = 0;
  if (!current && queue.length === 0) while (test(program[pc + count])) count++;
  return count;
}

/** The assertions between the present and the next line that does something. */
export function assertionsAhead<L extends Line>(timeline: Timeline<L>): L[] {
  const { program, pc } = timeline;
  return program.slice(pc, pc + countAhead(timeline, (line) => line?.isAssertion));
}

/** Nothing but assertions is left of the program. */
export function hasEnded(timeline: Timeline): boolean {
  const { program, pc, current, queue } = timeline;
  const isIdle = !current && queue.length === 0;
  return isIdle && program.length > 0 && pc + assertionsAhead(timeline).length === program.length;
}

/** The comments that follow a program's last line that does something, as one paragraph. */
export function closingOf({ program }: Timeline): string[] {
  const lastAssertions = program.slice(program.findLastIndex((line) => !line.isAssertion) + 1);
  return [...lastAssertions.flatMap(({ notes }) => notes), ...(program.at(-1)?.closing ?? [])];
}

/** How many steps it takes for something to be seen to happen. */
export function stepsToNextSight(timeline: Timeline): number {
  return countAhead(timeline, isSilent) + 1;
}

/** How many steps undo one that was seen, with the silent ones on either side of it. */
export function stepsToLastSight(timeline: Timeline): number {
  const { history, floor } = timeline;
  let position = history.end;
  const passSilent = () => {
    for (; position > floor; position--) {
      const line = history.at(position - 1)?.line;
      if (!line || !isSilent(line) || !timeline.hides(line)) return;
    }
  };
  passSilent();
  position--;
  passSilent();
  return history.end - position;
}
