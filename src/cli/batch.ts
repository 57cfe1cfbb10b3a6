import { start } from '../session/files/startup.ts';
import { awaitGuest } from '../session/guest-control.ts';
import type { Session } from '../session/session.ts';
import { forward } from '../session/stepping.ts';
import { drive, type Listener } from '../task/drive.ts';
import type { Notice, Report, Task } from '../task/output.ts';
import { SIGNAL_STATUS } from '../task/signals.ts';
import { asciiOnly, printable } from '../text/printable.ts';
import { toJson } from './json.ts';
import { LineWriter } from './line-writer.ts';
import type { Options } from './options.ts';

const ERASE_LINE = '\r\x1b[K';

/** Results go to stdout, as text or as JSON. Notices and errors go to stderr, and so does progress if a person is watching it. */
export class Printer implements Listener {
  private readonly out = new LineWriter(1);
  private readonly err = new LineWriter(2);
  private showingProgress = false;

  constructor(
    private readonly style: {
      readonly json: boolean;
      readonly ascii: boolean;
      readonly showsProgress: boolean;
    },
  ) {}

  report(report: Report): void {
    if (this.showingProgress) this.clearProgress();
    if (!this.style.json) for (const line of report.text()) this.out.write(this.safe(line));
    else if (report.record) this.out.write(toJson(report.record));
  }

  notice({ text, failure, routine }: Notice): void {
    if (!routine) this.complain([failure ? text : `note: ${text}`]);
  }

  progress(text: string): void {
    this.out.flush();
    this.showingProgress = this.style.showsProgress;
    if (this.showingProgress) this.err.flush(ERASE_LINE + this.safe(text).slice(0, 79));
  }

  waiting(): void {
    this.out.flush();
  }

  complain(lines: readonly string[]): void {
    this.finish();
    for (const line of lines) this.err.write(this.safe(line));
    this.err.flush();
  }

  finish(): void {
    if (this.showingProgress) this.clearProgress();
    this.out.flush();
  }

  private clearProgress(): void {
    this.showingProgress = false;
    this.err.flush(ERASE_LINE);
  }

  private safe(line: string): string {
    return this.style.ascii ? asciiOnly(printable(line).replaceAll('→', '->')) : printable(line);
  }
}

function* batchTask(session: Session, options: Options): Task {
  if (yield* start(session, options)) yield* forward(session, 'end');
  if (!session.hasQuit) yield* awaitGuest(session);
}

/** Returns the exit status. */
export async function runBatch(session: Session, options: Options, printer: Printer): Promise<number> {
  const controller = new AbortController();
  // Only a guest needs tidying up; without one, a signal may simply kill the process.
  for (const [signal, status] of options.attach === undefined && !options.run
    ? []
    : Object.entries(SIGNAL_STATUS)) {
    process.on(signal, () => controller.abort(status));
  }
  await drive(batchTask(session, options), printer, controller.signal);
  return controller.signal.reason ?? (session.failed ? 1 : 0);
}
