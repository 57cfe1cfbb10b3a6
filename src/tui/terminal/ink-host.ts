import { PassThrough } from 'node:stream';
import { type Instance, render } from 'ink';
import type { ReactNode } from 'react';

/** Keeps Ink away from the terminal: it gets streams of ours, and hands back each frame as a string. */
export class InkHost {
  private instance: Instance | undefined;
  private frame = '';
  private readonly stdout = Object.assign(new PassThrough(), {
    columns: 80,
    rows: 24,
    write: (frame: string) => {
      this.frame = frame;
      return true;
    },
  });

  constructor(private readonly onError: (error: unknown) => void) {}

  draw(element: ReactNode, columns: number, rows: number): string {
    Object.assign(this.stdout, { columns, rows });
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
    return this.frame;
  }
}
