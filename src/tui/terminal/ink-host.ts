import { PassThrough } from 'node:stream';
import { type Instance, render } from 'ink';
import type { ReactNode } from 'react';
import { Output } from './ink-fast-path.ts';

/** Keeps Ink away from the terminal: it gets streams of ours, and each frame comes back as its rows. */
export class InkHost {
  private instance: Instance | undefined;
  private frame: string | undefined;
  /** Where Ink last placed each text. Stock Ink does not tell. */
  private placed: Output | undefined;
  private readonly stdout = Object.assign(new PassThrough(), {
    columns: 80,
    rows: 24,
    write: (frame: string) => {
      this.frame = frame;
      this.placed = Output.newest;
      return true;
    },
  });

  constructor(private readonly onError: (error: unknown) => void) {}

  draw(element: ReactNode, columns: number, rows: number): string[] {
    this.frame = undefined;
    this.stdout.columns = columns;
    this.stdout.rows = rows;
    if (this.instance) this.instance.rerender(element);
    else {
      this.instance = render(element, {
        stdout: this.stdout as unknown as NodeJS.WriteStream,
        stdin: new PassThrough() as unknown as NodeJS.ReadStream,
        // Whole frames, at once and whatever CI says.
        debug: true,
        patchConsole: false,
        exitOnCtrlC: false,
        isScreenReaderEnabled: false,
      });
      this.instance.waitUntilExit().catch(this.onError);
    }
    if (this.placed) return this.placed.rows();
    return this.stockFrame().split('\n');
  }

  /** Ink draws nothing by itself unless an element has changed. */
  private stockFrame(): string {
    if (this.frame === undefined) this.stdout.emit('resize');
    return this.frame ?? '';
  }
}
