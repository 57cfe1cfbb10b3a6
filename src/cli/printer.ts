import type { Listener } from '../task/drive.ts';
import type { Notice, Report } from '../task/output.ts';
import { asciiOnly, printable } from '../text/printable.ts';
import { toJson } from './json.ts';
import { LineWriter } from './line-writer.ts';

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
