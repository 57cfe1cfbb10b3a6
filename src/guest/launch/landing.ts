import { incidentOfLogged } from '../../arch/contract/trap-log.ts';
import { adrift } from '../faults/adrift.ts';
import type { GuestFault } from '../faults/history.ts';
import type { FaultWatch } from '../faults/watch.ts';
import type { GuestStop, GuestStopReason } from '../guest.ts';
import { isQuickToCatch } from '../replay/catch-fault.ts';
import type { Recording } from '../replay/recording.ts';
import type { Errand } from '../replay/replay.ts';
import { isLoopInReplay, type Recorded, sharpen, standIn } from '../replay/sharpen.ts';
import { retrying } from '../retrying.ts';
import type { Snapshot, Stub } from '../stub/stub.ts';

/** A run that was no longer than this is replayed unasked. */
const QUICK_RUN_MS = 10_000;
const MOST_REPLAYS = 4;

const unwatchedErrand = (): Errand => ({ signal: AbortSignal.timeout(3 * QUICK_RUN_MS), progress() {} });

/** Chooses the fault that a stop of a launched guest shows, and gets the guest's state as it was then. */
export class Landing {
  /** The guest crashed, or its last stop was at a fault that it had not recovered from. */
  hasFailed = false;
  /** The fault of a trap loop for which QEMU had to be ended. */
  endless: GuestFault | undefined;
  /** Faults after which the guest ended or rebooted too soon to see whether it had recovered. */
  private readonly unwatched = new WeakSet<GuestFault>();

  constructor(
    private readonly stub: Stub,
    private readonly watch: FaultWatch,
    private readonly recording: Recording | undefined,
    private readonly present: () => Snapshot,
    private readonly newTrap: Recorded['newTrap'],
  ) {}

  /** QEMU has gone, or the guest is reset. */
  noteEnd(): void {
    for (const fault of this.watch.noteEnd()) this.unwatched.add(fault);
  }

  /** At the first fault that the guest has not recovered from; with `crash`, the one that it died of is the last resort. */
  atFirst(reason: GuestStopReason, crash?: GuestFault): GuestStop {
    const first = this.watch.history.firstUnrecovered(crash) ?? crash;
    const stop = this.at(reason, first);
    this.hasFailed = first !== undefined;
    return stop;
  }

  at(reason: GuestStopReason, fault: GuestFault | undefined): GuestStop {
    const snapshot = this.present();
    this.hasFailed = false;
    const visited = fault && this.visit(fault);
    if (visited) return { reason, ...visited, fault };
    if (!fault && !this.stub.connection.failure) return { reason, snapshot };
    // QEMU has ended. What was read at its last stop is out of date, so there is only the log.
    const bare = this.stub.withoutState(snapshot, fault?.cpu ?? 0);
    return { reason, snapshot: bare, incident: fault && incidentOfLogged(fault.logged, fault.mode), fault };
  }

  /** With no fault outstanding, a guest may have crashed all the same. */
  async atPresent(reason: GuestStopReason): Promise<GuestStop> {
    const stop = this.at(reason, undefined);
    const incident = await retrying(() => adrift(stop.snapshot));
    this.hasFailed = incident !== undefined;
    return incident ? { ...stop, incident } : stop;
  }

  /** The guest as it was at a fault. Undefined if it was not stopped for that one. */
  visit({ capture }: GuestFault): Pick<GuestStop, 'snapshot' | 'incident'> | undefined {
    if (!capture) return undefined;
    const snapshot = (capture.standIn ?? this.stub).revisit(capture.snapshot, capture.cpu);
    for (const register of capture.lostRoots) snapshot.machine.registers.forget(register);
    return { snapshot, incident: capture.incident };
  }

  /** Replays the recording to a fault, so that `visit` shows it exactly. */
  async replayTo(fault: GuestFault, errand: Errand): Promise<void> {
    if (this.recorded && !fault.capture?.isExact) await sharpen(this.recorded, fault, errand);
  }

  /** Makes a stop exact by replaying, where that is quick, or the only way to any state. */
  async improved(first: GuestStop, ranMs: number): Promise<GuestStop> {
    const isQuick = ranMs < QUICK_RUN_MS && (!first.fault || isQuickToCatch(first.fault));
    const stop = this.withoutGuessing(isQuick ? await this.sharpened(first) : first);
    const { fault } = stop;
    if (!fault || !this.recorded || !this.stub.connection.failure || !(isQuick || this.endless)) return stop;
    await standIn(this.recorded, fault, unwatchedErrand()).catch(() => {});
    return { ...stop, ...this.visit(fault) };
  }

  /** Finds out by a replay, and remembers it as `endless`. */
  async isEndless(suspect: GuestFault): Promise<boolean> {
    if (this.recorded && (await isLoopInReplay(this.recorded, suspect, unwatchedErrand())))
      this.endless = suspect;
    return this.endless !== undefined;
  }

  private get recorded(): Recorded | undefined {
    const { recording, stub, watch } = this;
    return (
      recording && {
        recording,
        connection: stub.connection,
        history: watch.history,
        handlers: [...watch.handlers],
        newTrap: this.newTrap,
      }
    );
  }

  /** A fault that was seen late may turn out to be one that the guest got past. */
  private async sharpened(first: GuestStop): Promise<GuestStop> {
    const errand = unwatchedErrand();
    let stop = first;
    for (let tries = 0; tries < MOST_REPLAYS && this.recording; tries++) {
      const { fault, reason } = stop;
      if (!fault || fault.capture?.isExact) break;
      if (!fault.logged.access && fault.ip !== undefined && !this.unwatched.has(fault)) break;
      // The late look is still an answer, and says that it is late.
      await this.replayTo(fault, errand).catch(() => {});
      if (!fault.capture?.isExact) break;
      stop =
        fault.recovered && this.hasFailed
          ? this.atFirst(reason, this.endless)
          : { ...stop, ...this.visit(fault) };
    }
    return stop;
  }

  /** Where not even a replay has shown what became of a fault, the guest is not said to have died of it. */
  private withoutGuessing(stop: GuestStop): GuestStop {
    const { fault, reason } = stop;
    const { history } = this.watch;
    if (!fault || !this.unwatched.has(fault) || fault.capture?.isExact) return stop;
    for (const chain of reason === 'reset' ? history.earlierChains : history.allChains)
      history.settle(chain, chain, 'unknown');
    return this.atFirst(reason);
  }
}
