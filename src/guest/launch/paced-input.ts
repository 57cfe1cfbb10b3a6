import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { readWaiting } from './fifo.ts';

const PAUSE_MS = 3;
/** From QEMU's taking a byte until the guest has had its turn to read it. */
const DELIVERY_MS = 40;

/**
 * While it records, QEMU takes more input than the guest's UART has room for, and loses the rest.
 * This hands it one byte at a time, and the next only when that has been taken.
 */
export class PacedInput extends Writable {
  /** QEMU's standard input. */
  readonly reading: number;
  private readonly probing: number;
  private readonly writing: number;

  /** `path` is a FIFO's. */
  constructor(path: string) {
    super();
    this.probing = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    this.writing = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    this.reading = openSync(path, constants.O_RDONLY);
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    this.feed(chunk).then(() => done(), done);
  }

  override _final(done: () => void): void {
    closeSync(this.writing);
    done();
  }

  private async feed(chunk: Buffer): Promise<void> {
    for (const value of chunk) {
      const byte = Buffer.of(value);
      // The only way to see whether the byte is still there is to take it back.
      do {
        writeSync(this.writing, byte);
        await sleep(PAUSE_MS, undefined, { ref: false });
      } while (readWaiting(this.probing, byte) > 0);
      await sleep(DELIVERY_MS, undefined, { ref: false });
    }
  }
}
