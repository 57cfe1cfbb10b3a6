import type { Line } from '../../debugger/line.ts';
import { assertionsAhead, closingOf, hasEnded, isHidden } from '../../debugger/story.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import type { Size } from '../layout.ts';
import { type Row, rowWidth, wrap } from '../spans.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps, quietRows } from './pane.tsx';
import { sourceContent } from './source.ts';

/** A program may be very long, so only the lines near the current one are laid out. */
const LINES_AROUND = 100;

const THE_END = 'The program has ended. L opens the next lesson, and P sets exercises.';

/** The comment lines above a line, as one paragraph. */
function noteRows({ notes }: Pick<Line, 'notes'>, width: number, style: number): Row[] {
  return notes.length === 0 ? [] : wrap(notes.join(' '), width - 1).map((note) => [[` ${note}`, style]]);
}

function lineRows(
  { text, comment, isAssertion }: Line,
  width: number,
  place: 'past' | 'current' | 'coming',
  wraps: boolean,
): Row[] {
  const usual = place === 'current' ? THEME.strong : place === 'past' ? THEME.quiet : THEME.plain;
  const style = isAssertion ? THEME.bad : usual;
  const commentStyle = place === 'past' ? THEME.quiet : THEME.comment;
  const code: Row = [[`${place === 'current' ? '▸' : ' '}${text}${isAssertion ? ' (failed)' : ''}`, style]];
  const whole: Row = comment ? [...code, [`  # ${comment}`, commentStyle]] : code;
  if (!wraps || !comment || rowWidth(whole) <= width) return [whole];
  return [code, ...wrap(comment, width - 5).map((part): Row => [[`   # ${part}`, commentStyle]])];
}

/** The line under way and those that come after it, without assertions: typed ones first, then the program's. */
function linesAhead({ current, queue, program, pc }: Timeline): Line[] {
  const typed = current && !current.inProgram ? [current.line] : [];
  const running = current?.inProgram ? 1 : 0;
  return [
    ...typed,
    ...program.slice(pc, pc + running),
    ...queue.slice(0, LINES_AROUND),
    ...program.slice(pc + running, pc + LINES_AROUND),
  ].filter(({ isAssertion }) => !isAssertion);
}

/** The comment on an assertion tells what has just happened, so it waits until then. */
function afterword(timeline: Timeline, width: number): Row[] {
  const lines = hasEnded(timeline) ? [{ notes: closingOf(timeline) }] : assertionsAhead(timeline);
  return lines.flatMap((line) => noteRows(line, width, THEME.comment));
}

/** A paragraph stays up until the next one. */
function earlierNote({ program, pc, queue }: Timeline, current: Line, width: number): Row[] {
  const recent =
    current.origin && queue.length === 0 ? program.slice(Math.max(pc - LINES_AROUND, 0), pc) : [];
  const noted = recent.findLast(({ notes }) => notes.length > 0);
  return noted ? noteRows(noted, width, THEME.quiet) : [];
}

/** What stays above a message when nothing is left to run: the closing paragraph, if all of it fits. */
export function closingStrip(timeline: Timeline, { width, height }: Size): Row[] {
  const rows = afterword(timeline, width);
  return rows.length <= height ? rows : [];
}

/** For a narrow screen: the current line under its paragraph, and as many coming lines as fit. */
export function programStrip(timeline: Timeline, { width, height }: Size): Row[] {
  const [current, ...coming] = linesAhead(timeline);
  const after = afterword(timeline, width);
  if (!current) return hasEnded(timeline) ? [...after, ...quietRows(THE_END, width)] : after;
  const own = noteRows(current, width, THEME.comment);
  const told = [...after, ...own];
  if (after.length > 0 && told.length >= height)
    return [...after, ...quietRows('Press s to read on.', width)];

  const whole = told.length > 0 ? told : earlierNote(timeline, current, width);
  const notes = whole.slice(0, height - 1);
  const [row = [], ...rest] = lineRows(current, width, 'current', notes.length < height - 1);
  const aside =
    notes.length < whole.length
      ? '   (5 shows the whole comment)'
      : coming[0] && `   then: ${coming[0].text}`;
  const withAside: Row = notes.length === height - 1 && aside ? [...row, [aside, THEME.quiet]] : row;
  return [
    ...notes,
    rowWidth(withAside) <= width ? withAside : row,
    ...rest,
    ...coming.slice(0, height).flatMap((line) => lineRows(line, width, 'coming', false)),
  ];
}

export function ProgramPane(props: PaneProps) {
  const { session, scrollers } = props.view;
  const { timeline } = session;
  const content = ({ width, height }: Size): Content => {
    const source = sourceContent(props.view, { width, height });
    if (source) return source;
    const laidOut = (line: Line, place: 'past' | 'current' | 'coming') => [
      ...noteRows(line, width, place === 'past' ? THEME.quiet : THEME.comment),
      ...(isHidden(line) ? [] : lineRows(line, width, place, true)),
    ];
    const ended = hasEnded(timeline);
    const lastDeed = timeline.program.findLastIndex((line) => !line.isAssertion);
    const first = Math.max(0, timeline.pc - LINES_AROUND);
    // The comments on the last assertions are part of the closing paragraph.
    const past = timeline.program
      .slice(first, timeline.pc)
      .flatMap((line, index) =>
        laidOut(ended && first + index > lastDeed ? { ...line, notes: [] } : line, 'past'),
      );
    const [next = [], ...coming] = linesAhead(timeline).map((line, index) =>
      laidOut(line, index === 0 ? 'current' : 'coming'),
    );
    const current = [...afterword(timeline, width), ...(ended ? quietRows(THE_END, width) : next)];
    const rows = [...past, ...current, ...coming.flat()];
    if (rows.length === 0) return { rows: quietRows('No program is loaded. O opens a fixture.', width) };
    const scroller = scrollers.program;
    // It moves only when the current line leaves the view, and then by most of a page, which costs a slow link less.
    const isOutOfView =
      past.length < scroller.top || past.length + current.length + 1 > scroller.top + height;
    if (scroller.follows && isOutOfView) scroller.startAt(Math.max(0, past.length - 1));
    return {
      rows: rows.slice(scroller.window(rows.length, height)),
      position: ended ? 'ended' : '',
    };
  };
  const { program, pc, current, queue, history, taken } = timeline;
  // The steps of one access change nothing here. A source file is not known to stay the same.
  const before = history.at(history.end - (current ? taken : 0) - 1);
  const inputs =
    session.symbols.files.length > 0
      ? undefined
      : [timeline, program, pc, current?.line, queue, before, scrollers.program.state];
  return <Pane id="program" name="Program" inputs={inputs} content={content} {...props} />;
}
