import type { ChildProcess } from 'node:child_process';
import type { GuestFault } from '../faults/history.ts';
import type { Recording } from './recording.ts';

const DEAF_MS = 300;
/** A handler that cannot be fetched runs no instruction, so after this many tries there is nothing to wait for. */
const MOST_FETCHES = 2000;

/** A recording QEMU hears nothing until its guest has run millions of instructions, which in a trap loop it never does. */
export class Deafness {
  private wait: { readonly suspect: GuestFault; readonly timer: NodeJS.Timeout; repeats: number } | undefined;
  private isJudging = false;

  /** `isEndless` judges by a replay, and QEMU is ended if it says so. */
  constructor(
    private readonly recording: Recording,
    private readonly qemu: ChildProcess,
    private readonly isEndless: (suspect: GuestFault) => Promise<boolean>,
  ) {}

  /** QEMU has been asked to stop for this fault. */
  noteAsked(suspect: GuestFault): void {
    this.wait ??= { suspect, timer: setTimeout(() => void this.judge(), DEAF_MS), repeats: 0 };
    const isUnfetched = suspect.logged.access?.kind === 'fetch' && suspect.repeats > 0;
    if (isUnfetched && ++this.wait.repeats === MOST_FETCHES) void this.judge();
  }

  noteHeard(): void {
    clearTimeout(this.wait?.timer);
    this.wait = undefined;
    this.isJudging = false;
  }

  private async judge(): Promise<void> {
    const { wait } = this;
    if (!wait || this.isJudging) return;
    this.isJudging = true;
    await this.recording.untilFlushed();
    if (this.wait !== wait) return;
    this.qemu.kill('SIGSTOP');
    this.qemu.kill((await this.isEndless(wait.suspect)) ? 'SIGKILL' : 'SIGCONT');
  }
}
