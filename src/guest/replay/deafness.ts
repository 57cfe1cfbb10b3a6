import type { ChildProcess } from 'node:child_process';
import type { Va } from '../../core/address.ts';
import type { GuestFault } from '../faults/history.ts';
import { isQuickToCatch } from './catch-fault.ts';
import type { Recording } from './recording.ts';

const DEAF_MS = 300;
/** After one fault has come so often, a replay is quicker than the wait. */
const MOST_REPEATS = 1000;

/** A recording QEMU hears nothing until its guest has run millions of instructions, which in a trap loop it never does. */
export class Deafness {
  private wait: { readonly suspect: GuestFault; readonly timer: NodeJS.Timeout; repeats: number } | undefined;
  private isJudging = false;
  /** By instruction, for those that a replay has cleared. Each further replay has more faults to get through. */
  private readonly patienceMs = new Map<Va | undefined, number>();

  /** `isEndless` judges by a replay, and QEMU is ended if it says so. */
  constructor(
    private readonly recording: Recording,
    private readonly qemu: ChildProcess,
    private readonly isEndless: (suspect: GuestFault) => Promise<boolean>,
  ) {}

  /** QEMU has been asked to stop for this fault. */
  noteAsked(suspect: GuestFault): void {
    const patience = this.patienceMs.get(suspect.logged.ip);
    this.wait ??= { suspect, timer: setTimeout(() => void this.judge(), patience ?? DEAF_MS), repeats: 0 };
    const isCounted = !patience && suspect.repeats > 0 && isQuickToCatch(suspect);
    if (isCounted && ++this.wait.repeats === MOST_REPEATS) void this.judge();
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
    // The log has shown since that the guest is getting on.
    if (wait.suspect.recovered) return this.noteHeard();
    this.qemu.kill('SIGSTOP');
    const { ip } = wait.suspect.logged;
    this.patienceMs.set(ip, 8 * (this.patienceMs.get(ip) ?? DEAF_MS));
    this.qemu.kill((await this.isEndless(wait.suspect)) ? 'SIGKILL' : 'SIGCONT');
  }
}
