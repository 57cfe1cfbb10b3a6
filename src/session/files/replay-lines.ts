// Steps that were taken, as the commands that take them again.
import { hex } from '../../core/format.ts';
import type { Step } from '../../debugger/history.ts';
import type { Access, Line } from '../../debugger/line.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import type { Statement } from '../command.ts';
import { isOfferedWalk } from '../incident.ts';

/** Commands, with the steps between them counted into one `step N`. */
class Transcript {
  private readonly lines: string[] = [];
  private steps = 0;

  constructor(private readonly directory: string) {}

  step(): void {
    this.steps++;
  }

  add(...commands: string[]): void {
    this.lines.push(...(this.steps > 0 ? [`step ${this.steps}`] : []), ...commands);
    this.steps = 0;
  }

  type(line: Line): void {
    if (isOfferedWalk(line)) this.add(`${line.text}  # ${line.comment}`);
    else this.add(line.textFrom?.(this.directory) ?? line.text);
  }

  goOnWith({ request, run: { sweep } }: Access): void {
    if (sweep) this.add(`sweep ${hex(request.va)} ${hex(sweep.end)} ${hex(sweep.stride)}`);
  }

  finish(): string[] {
    this.add();
    return this.lines;
  }
}

const changesMachine = (line: Line) =>
  line.textFrom || (line as Partial<Statement>).command?.effect === 'edit';

/** The end of a file's set-up, from its last access on. No program is loaded yet, so all of it is typed. */
export function replayLines(steps: readonly Step[], directory: string): string[] {
  const transcript = new Transcript(directory);
  if (steps[0]?.current) transcript.goOnWith(steps[0].current);
  for (const { access, current, line } of steps) {
    if (access ? !current : changesMachine(line)) transcript.type(line);
    if (access) transcript.step();
  }
  return transcript.finish();
}

/** These lines go to the place in the program that `since` starts from, and take those steps again. */
export function resumeLines(
  timeline: Timeline<Statement>,
  since: readonly Step[],
  directory: string,
): string[] {
  const transcript = new Transcript(directory);
  const { pc, current } = since[0] ?? timeline;
  const from = current?.inProgram ? ` from=${hex(current.request.va)}` : '';
  if (pc > 0 || from) transcript.add(`jump ${pc + 1}${from}`);
  if (current && !current.inProgram) transcript.goOnWith(current);

  for (const step of since) {
    const { access, line } = step;
    const isTyped = access ? !step.current && !step.inProgram : line !== timeline.program[step.pc];
    if (isTyped && !line.implied) transcript.type(line);
    // Breakpoints are saved as they are now, so a program line that changes them is not run again.
    if (!isTyped && !access && timeline.program[step.pc]?.command.effect === 'setting')
      transcript.add(`jump ${step.pc + 2}`);
    else if (access || !isTyped) transcript.step();
  }
  const waiting = timeline.current ? undefined : timeline.queue.find((line) => line.accesses);
  if (waiting) transcript.type(waiting);
  return transcript.finish();
}
