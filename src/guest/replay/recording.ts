import { closeSync, copyFileSync, openSync, readFileSync, statSync, truncateSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../core/input-error.ts';
import type { CommandLine, Option } from '../launch/command-line.ts';
import { QemuProcess } from '../launch/qemu-process.ts';
import type { Workplace } from '../launch/workplace.ts';
import type { Connection } from '../stub/connection.ts';

const LARGEST = 512 * 2 ** 20;
const HEADER_SIZE = 12;
const MOST_NUDGES = 5000;
const PATIENCE_MS = 10_000;

export const replaying = (mode: 'record' | 'replay', path: string): Option => [
  '-icount',
  `shift=auto,rr=${mode},rrfile=${path.replaceAll(',', ',,')}`,
];

/** How many instructions a recorded or replayed guest has run. */
export async function instructionCount(connection: Connection): Promise<bigint> {
  return BigInt(/count = (\d+)/.exec(await connection.monitor('info replay'))?.[1] ?? 0);
}

/**
 * A recording QEMU reads its input only when one of the guest's timers is due, which for a guest that polls
 * its UART takes seconds. A packet buffer on a hub that nothing is plugged into has a timer, and does nothing else.
 */
export async function addHeartbeat(connection: Connection): Promise<void> {
  await connection.monitor('netdev_add hubport,id=mmudbg-hub,hubid=9999');
  await connection.monitor('object_add filter-buffer,id=mmudbg-beat,netdev=mmudbg-hub,interval=1000');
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

  constructor(
    readonly command: CommandLine,
    readonly workplace: Workplace,
  ) {
    this.path = workplace.path('recording');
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
    const length = !connection || connection.failure ? undefined : await instructionCount(connection);
    // QEMU buffers its writes, and each turn of its main loop adds a little. Two flushes take the last event out.
    for (
      let [nudges, flushes, size] = [0, 0, statSync(this.path).size];
      length !== undefined && flushes < 2 && nudges < MOST_NUDGES;
      nudges++
    ) {
      await connection?.request('qC');
      const now = statSync(this.path).size;
      flushes += Number(now > size);
      size = now;
    }
    const path = this.workplace.path('tape');
    copyFileSync(this.path, path);
    this.header ??= await this.headerOfThisQemu();
    const descriptor = openSync(path, 'r+');
    writeSync(descriptor, this.header, 0, this.header.length, 0);
    closeSync(descriptor);
    return { path, length };
  }

  /** QEMU writes the header, with its format's version, only as it ends. So it is asked for an empty recording. */
  private async headerOfThisQemu(): Promise<Buffer> {
    const path = this.workplace.path('empty');
    const options: Option[] = [
      ['-M', 'none'],
      ['-nodefaults'],
      ['-display', 'none'],
      ['-S'],
      replaying('record', path),
      ['-monitor', 'stdio'],
    ];
    const qemu = new QemuProcess(this.command.program, options, this.workplace);
    qemu.child.stderr.resume();
    qemu.child.stdout.resume();
    qemu.input.write('quit\n');
    await qemu.endsWithin(PATIENCE_MS);
    await qemu.end(true);
    return readFileSync(path).subarray(0, HEADER_SIZE);
  }
}
