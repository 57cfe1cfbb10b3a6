import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { constants } from 'node:os';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../core/input-error.ts';
import type { Option } from './command-line.ts';
import { openFifo } from './fifo.ts';
import type { PacedInput } from './paced-input.ts';
import type { Workplace } from './workplace.ts';

const LOOK_MS = 3;
const GRACE_MS = 2000;

export function notStarted(program: string, error: NodeJS.ErrnoException): InputError {
  return error.code === 'ENOENT'
    ? new InputError(`there is no program ${program}`, 'install QEMU, or give its whole path after --')
    : new InputError(
        `cannot start ${program}: ${error.code === 'EACCES' ? 'it may not be executed' : error.message}`,
      );
}

/** As a shell reports it. */
export const statusOf = (code: number | null, signal: NodeJS.Signals | null): number =>
  code ?? 128 + (signal ? constants.signals[signal] : 0);

export interface Streams {
  readonly paced?: PacedInput | undefined;
  /** Otherwise its standard output is thrown away. */
  readonly hasOutput?: boolean;
}

export class QemuProcess {
  readonly child: ChildProcessByStdio<Writable | null, null, Readable>;
  readonly input: Writable;
  readonly output: Readable | undefined;
  /** Its exit status, once its output has been read too. */
  readonly ended: Promise<number>;
  status: number | undefined;
  private failure: InputError | undefined;

  constructor(
    private readonly program: string,
    options: readonly Option[],
    workplace: Workplace,
    { paced, hasOutput }: Streams = {},
  ) {
    // A socket is full after some hundred single bytes, and QEMU's UART then drops what a guest sends without waiting.
    const pipe = hasOutput ? openFifo(workplace.fifo()) : undefined;
    this.output = pipe?.reading;
    // In a session of its own, it gets none of the terminal's signals, and only ever ends through us.
    this.child = spawn(program, options.flat() as string[], {
      detached: true,
      stdio: [paced?.reading ?? 'pipe', pipe?.writing ?? 'ignore', 'pipe'],
    }) as QemuProcess['child'];
    if (pipe) closeSync(pipe.writing);
    const isRead = new Promise((resolve) => (pipe ? pipe.reading.on('close', resolve) : resolve(undefined)));
    this.input = (paced ?? (this.child.stdin as Writable)).on('error', () => {});
    if (this.child.pid) workplace.guard(this.child);
    this.ended = new Promise<number>((resolve) => {
      this.child.on('close', (code, signal) => void isRead.then(() => resolve(statusOf(code, signal))));
      // Something that it started may hold its output open.
      this.child.on('exit', (code, signal) => setTimeout(resolve, 200, statusOf(code, signal)).unref());
      this.child.on('error', (error) => {
        this.failure ??= notStarted(program, error);
      });
    }).then((status) => (this.status = status));
  }

  /** The socket's file is there a moment before it takes connections. */
  async connection(path: string): Promise<Socket> {
    for (;;) {
      const socket = existsSync(path) && connect(path);
      if (socket && (await once(socket, 'connect').catch(() => false))) return socket;
      if (this.failure || this.status !== undefined) throw this.startFailure();
      await sleep(LOOK_MS);
    }
  }

  startFailure(): InputError {
    return (
      this.failure ??
      new InputError(`${this.program} did not start a guest: it ended with status ${this.status}`)
    );
  }

  async endsWithin(ms: number): Promise<boolean> {
    await Promise.race([this.ended, sleep(ms, undefined, { ref: false })]);
    return this.status !== undefined;
  }

  /** For a QEMU that has been asked to quit, or cannot be asked. SIGTERM still lets it finish its writes to disk. */
  async end(wasAsked: boolean): Promise<void> {
    if (this.failure || (wasAsked && (await this.endsWithin(GRACE_MS)))) return;
    this.child.kill('SIGTERM');
    if (!(await this.endsWithin(GRACE_MS))) this.child.kill('SIGKILL');
    await this.ended;
  }
}
