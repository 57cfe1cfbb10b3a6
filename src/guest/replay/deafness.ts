import type { ChildProcess } from 'node:child_process';
import type { GuestFault } from '../faults/history.ts';
import type { Recording } from './recording.ts';

const DEAF_MS = 300;

/** A recording QEMU hears nothing until its guest has run millions of instructions, which in a trap loop it never does. */
export class Deafness {
  private timer: NodeJS.Timeout | undefined;

  /** `isEndless` judges by a replay, and QEMU is ended if it says so. */
  constructor(
    private readonly recording: Recording,
    private readonly qemu: ChildProcess,
    private readonly isEndless: (suspect: GuestFault) => Promise<boolean>,
  ) {}

  /** QEMU has been asked to stop for this fault. */
  noteAsked(suspect: GuestFault): void {
    this.timer ??= setTimeout(() => void this.judge(suspect), DEAF_MS);
  }

  noteHeard(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private async judge(suspect: GuestFault): Promise<void> {
    const { timer } = this;
    await this.recording.untilFlushed();
    if (this.timer !== timer) return;
    this.qemu.kill('SIGSTOP');
    this.qemu.kill((await this.isEndless(suspect)) ? 'SIGKILL' : 'SIGCONT');
  }
}
