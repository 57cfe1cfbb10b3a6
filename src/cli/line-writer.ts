import { writeSync } from 'node:fs';
import { InputError } from '../core/input-error.ts';

const FLUSH_SIZE = 64 * 1024;

/** The reader has gone, as after `| head`. That is no error. */
export class OutputClosed extends Error {}

/** Buffered, blocking output: an endless listing then runs in constant memory, however slow its reader. */
export class LineWriter {
  private pending = '';

  constructor(private readonly descriptor: number) {}

  write(line: string): void {
    this.pending += `${line}\n`;
    if (this.pending.length >= FLUSH_SIZE) this.flush();
  }

  /** `text` goes out after the lines, without a line break of its own. */
  flush(text = ''): void {
    const bytes = Buffer.from(this.pending + text);
    this.pending = '';
    for (let done = 0; done < bytes.length; ) {
      try {
        done += writeSync(this.descriptor, bytes, done);
      } catch (error) {
        const { code, message } = error as NodeJS.ErrnoException;
        if (code === 'EPIPE' || code === 'EIO' || code === 'ECONNRESET') throw new OutputClosed();
        if (code !== 'EAGAIN') throw new InputError(`cannot write the output: ${message}`);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }
}
