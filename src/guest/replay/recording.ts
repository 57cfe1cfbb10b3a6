import { closeSync, copyFileSync, openSync, statSync, truncateSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../core/input-error.ts';
import type { CommandLine } from '../launch/command-line.ts';
import type { Workplace } from '../launch/workplace.ts';
import type { Connection } from '../stub/connection.ts';
import { askHeader, knownHeader } from './header.ts';

const LARGEST = 512 * 2 ** 20;
const MOST_NUDGES = 5000;
const PATIENCE_MS = 10_000;

/** How many instructions a recorded or replayed guest has run. */
export async function instructionCount(connection: Connection): Promise<bigint> {
  return BigInt(/count = (\d+)/.exec(await connection.monitor('info replay'))?.[1] ?? 0);
}

/**
 * A recording QEMU reads its input only when one of the guest's timers is due, which for a guest that polls
 * its UART takes seconds. A packet buffer on a hub that nothing is plugged into has a timer, and does nothing else.
 */
export async function addHeartbeat(connection: Connection): Promise<void> {
  await Promise.all([
    connection.monitor('netdev_add hubport,id=mmudbg-hub,hubid=9999'),
    connection.monitor('object_add filter-buffer,id=mmudbg-beat,netdev=mmudbg-hub,interval=1000'),
  ]);
}

/** A stretch of a recording that is ready to be replayed. */
export interface Tape {
  readonly path: string;
  /** In instructions. Undefined where it goes on until QEMU ended. */
  readonly length: bigint | undefined;
}

/** QEMU's record of all that a guest's run depended on. */
export class Recording {
  readonly path: string;
  /** Ends the replay that stands in for a guest which is gone. */
  endStandIn: (() => void) | undefined;
  private isLost = false;
  private header: Buffer | undefined;
  /** The connection's count of runs when all was last written out. */
  private flushedAt: number | undefined;

  constructor(
    readonly command: CommandLine,
    readonly workplace: Workplace,
  ) {
    this.path = workplace.path('recording');
  }

  /** Before the guest's first instruction. */
  async begin(connection: Connection): Promise<void> {
    const [version] = await Promise.all([connection.monitor('info version'), addHeartbeat(connection)]);
    this.header = knownHeader(version);
  }

  /** QEMU cannot be told to stop recording, so a recording that has grown too large is emptied from then on. */
  keepBounded(): void {
    const { blocks = 0 } = statSync(this.path, { throwIfNoEntry: false }) ?? {};
    if (blocks * 512 < LARGEST) return;
    this.isLost = true;
    truncateSync(this.path);
  }

  /** For a guest that is running: resolves once QEMU has written out what it has in its buffer now. */
  async untilFlushed(): Promise<void> {
    const sizeNow = () => statSync(this.path, { throwIfNoEntry: false })?.size;
    const [size, deadline] = [sizeNow(), Date.now() + PATIENCE_MS];
    while (sizeNow() === size && Date.now() < deadline) await sleep(10, undefined, { ref: false });
  }

  /** All that has been recorded. The guest is left as it is, and can run on afterwards. Without `connection`, QEMU is not asked. */
  async tape(connection: Connection | undefined): Promise<Tape> {
    if (this.isLost)
      throw new InputError(
        'the recording grew beyond 512 MiB, and was given up',
        'make the guest fail sooner',
      );
    const live = connection?.failure ? undefined : connection;
    const length = live && (await instructionCount(live));
    if (live && live.runs !== this.flushedAt) await this.flush(live);
    const path = this.workplace.path('tape');
    copyFileSync(this.path, path);
    this.header ??= await askHeader(this.command.program, this.workplace);
    const descriptor = openSync(path, 'r+');
    writeSync(descriptor, this.header, 0, this.header.length, 0);
    closeSync(descriptor);
    return { path, length };
  }

  /** QEMU buffers its writes, and each turn of its main loop adds a little. Two flushes take the last event out. */
  private async flush(connection: Connection): Promise<void> {
    let size = statSync(this.path).size;
    for (let [nudges, flushes] = [0, 0]; flushes < 2 && nudges < MOST_NUDGES; nudges++) {
      await connection.request('qC');
      const now = statSync(this.path).size;
      flushes += Number(now > size);
      size = now;
    }
    this.flushedAt = connection.runs;
  }
}
