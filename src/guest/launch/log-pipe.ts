import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { readWaiting } from './fifo.ts';

const LONGEST_LINE = 64 * 1024;

/** QEMU's log, line by line. A trap loop writes 20 MB a second, so it goes through a FIFO and never to a file. */
export class LogPipe {
  onLine: (line: string) => void = () => {};
  private readonly descriptor: number;
  private readonly socket: Socket;
  private readonly buffer = Buffer.allocUnsafe(64 * 1024);
  private rest = '';

  constructor(readonly path: string) {
    // Opened for writing too, it neither waits for QEMU nor ends before QEMU has come.
    this.descriptor = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    this.socket = new Socket({ fd: this.descriptor, writable: false });
    this.socket.on('data', (data) => this.take(data.toString('latin1'))).on('error', () => {});
  }

  /** Reads all that QEMU has written. After a stop, the log is then as far as the guest. */
  drain(): void {
    for (let count = 1; count > 0 && !this.socket.destroyed; ) {
      count = readWaiting(this.descriptor, this.buffer);
      this.take(this.buffer.toString('latin1', 0, count));
    }
  }

  close(): void {
    this.drain();
    this.socket.destroy();
  }

  private take(text: string): void {
    const lines = (this.rest + text).split('\n');
    this.rest = (lines.pop() ?? '').slice(-LONGEST_LINE);
    for (const line of lines) this.onLine(line);
  }
}
