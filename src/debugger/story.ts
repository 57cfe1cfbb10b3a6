// A program as its reader sees it: paragraphs and lines, without the assertions, and what the reader's own detours make of it.
import type { Line } from './line.ts';
import type { Timeline } from './timeline.ts';

/** The assertions that failed when they last ran. */
const unmet = new WeakSet<Line>();
const departures = new WeakMap<Timeline, string>();

/** An assertion under a comment is a stop in the story. One without is passed over unseen. */
const isSilent = (line: Line | undefined) => line?.isAssertion === true && line.notes.length === 0;

export function noteAssertion(line: Line, isMet: boolean): void {
  if (isMet) unmet.delete(line);
  else unmet.add(line);
}

/** An assertion would give the answer away, so one that has run is shown only if it failed. */
export const isHidden = (line: Line): boolean => line.isAssertion === true && !unmet.has(line);

/** The lines that came between the program's own and have not been undone, oldest first. */
export function detoursIn({ history, floor, program }: Timeline): Line[] {
  const steps = history.slice(Math.max(floor, history.start));
  return [...new Set(steps.flatMap(({ line, pc }) => (line === program[pc] || line.implied ? [] : line)))];
}

/** How a detour has changed the story. Of those in one run, the first is kept: the rest follow from it. */
export function noteDeparture(timeline: Timeline, text: string): void {
  if (!departures.has(timeline)) departures.set(timeline, text);
}

export function takeDeparture(timeline: Timeline): string | undefined {
  const text = departures.get(timeline);
  departures.delete(timeline);
  return text;
}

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
      if (!line || !isSilent(line) || !isHidden(line)) return;
    }
  };
  passSilent();
  position--;
  passSilent();
  return history.end - position;
}
