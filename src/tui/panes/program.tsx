import type { Line } from '../../debugger/line.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import type { Size } from '../layout.ts';
import { type Row, rowWidth, wrap } from '../spans.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps, quietRows } from './pane.tsx';
import { sourceContent } from './source.ts';

/** A program may be very long, so only the lines near the current one are laid out. */
const LINES_AROUND = 100;

function noteRows({ notes }: Line, width: number, style: number): Row[] {
  return notes.length === 0 ? [] : wrap(notes.join(' '), width - 3).map((note) => [[` # ${note}`, style]]);
}

function lineRows(
  { text, comment }: Line,
  width: number,
  place: 'past' | 'current' | 'coming',
  wraps: boolean,
): Row[] {
  const style = place === 'current' ? THEME.strong : place === 'past' ? THEME.quiet : THEME.plain;
  const commentStyle = place === 'past' ? THEME.quiet : THEME.comment;
  const code: Row = [[`${place === 'current' ? '▸' : ' '}${text}`, style]];
  const whole: Row = comment ? [...code, [`  # ${comment}`, commentStyle]] : code;
  if (!wraps || !comment || rowWidth(whole) <= width) return [whole];
  return [code, ...wrap(comment, width - 5).map((part): Row => [[`   # ${part}`, commentStyle]])];
}

/** The line under way and those that come after it: typed ones first, then the program's. */
function linesAhead({ current, queue, program, pc }: Timeline): Line[] {
  const typed = current && !current.inProgram ? [current.line] : [];
  const running = current?.inProgram ? 1 : 0;
  return [
    ...typed,
    ...program.slice(pc, pc + running),
    ...queue.slice(0, LINES_AROUND),
    ...program.slice(pc + running, pc + LINES_AROUND),
  ];
}

/** For a narrow screen: the current line under its comment, and as many coming lines as fit. */
export function programStrip(timeline: Timeline, { width, height }: Size): Row[] {
  const [current, ...coming] = linesAhead(timeline);
  if (!current)
    return timeline.program.length > 0
      ? quietRows('The program has ended. C goes back to its start, and O opens another fixture.', width)
      : [];
  // A comment stays up until the next one, and the checks to come would only give the answers away.
  const noted =
    current.origin && !timeline.queue.length
      ? timeline.program
          .slice(Math.max(timeline.pc - LINES_AROUND, 0), timeline.pc + 1)
          .findLast((line) => line.notes.length > 0)
      : undefined;
  const notes = noteRows(noted ?? current, width, noted === current ? THEME.comment : THEME.quiet).slice(
    0,
    height - 1,
  );
  const ahead = coming.filter(({ isAssertion }) => !isAssertion);
  const [row = []] = lineRows(current, width, 'current', false);
  const next: Row =
    notes.length === height - 1 && ahead[0] ? [[`   then: ${ahead[0].text}`, THEME.quiet]] : [];
  return [
    ...notes,
    rowWidth([...row, ...next]) <= width ? [...row, ...next] : row,
    ...ahead.slice(0, height).flatMap((line) => lineRows(line, width, 'coming', false)),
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
      ...lineRows(line, width, place, true),
    ];
    const past = timeline.program
      .slice(Math.max(0, timeline.pc - LINES_AROUND), timeline.pc)
      .flatMap((line) => laidOut(line, 'past'));
    const [current = [], ...coming] = linesAhead(timeline).map((line, index) =>
      laidOut(line, index === 0 ? 'current' : 'coming'),
    );
    const rows = [...past, ...current, ...coming.flat()];
    if (rows.length === 0) return { rows: quietRows('No program is loaded. O opens a fixture.', width) };
    const { program } = scrollers;
    // It moves only when the current line leaves the view, and then by most of a page, which costs a slow link less.
    const isOutOfView = past.length < program.top || past.length + current.length + 1 > program.top + height;
    if (program.follows && isOutOfView) program.startAt(Math.max(0, past.length - 1));
    return {
      rows: rows.slice(program.window(rows.length, height)),
      position: current.length === 0 ? 'ended' : '',
    };
  };
  return <Pane {...props} id="program" name="Program" content={content} />;
}
