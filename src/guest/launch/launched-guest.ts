import { basename } from 'node:path';
import { incidentOfLogged } from '../../arch/contract/trap-log.ts';
import type { Va } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import type { FaultHistory, GuestFault } from '../faults/history.ts';
import { testLoop } from '../faults/loop-test.ts';
import { FaultWatch } from '../faults/watch.ts';
import { Guest, type GuestStop, type GuestStopReason, type Halt } from '../guest.ts';
import type { Recording } from '../replay/recording.ts';
import type { Errand } from '../replay/replay.ts';
import { isLoopInReplay, type Recorded, sharpen, standIn } from '../replay/sharpen.ts';
import { retrying } from '../retrying.ts';
import type { RunPlan } from '../run-plan.ts';
import { Sanitizer } from '../sanitizer/sanitizer.ts';
import { SIGTRAP, type StopReply } from '../stub/packets.ts';
import type { Point } from '../stub/points.ts';
import type { Snapshot } from '../stub/stub.ts';
import type { CommandLine } from './command-line.ts';
import type { GuestConsole } from './console.ts';
import type { Launch } from './launch.ts';
import { type Started, type StartOptions, startQemu } from './start.ts';
import { Workplace } from './workplace.ts';

export interface LaunchOptions extends StartOptions {
  /** Those at which the kernel runs, less its physical address. */
  readonly offsets: readonly bigint[];
  /** Turns the sanitizer on, with what is known of the kernel. */
  readonly sanitizes?: Symbols | undefined;
}

/** A guest that is stopped in the middle of a handler gets this long to finish it. */
const GRACE = { runs: 8, ms: 15 };

const QUICK_RUN_MS = 10_000;
const MOST_REPLAYS = 4;
const DEAF_MS = 300;
const unwatchedErrand = (): Errand => ({ signal: AbortSignal.timeout(3 * QUICK_RUN_MS), progress() {} });

/** A guest whose QEMU we started. Its log tells of every fault, so a stop leads back to the first that it never recovered from. */
export class LaunchedGuest extends Guest {
  /** Called once the guest has stood still for a while after a fault. Returns whether that ends the run. */
  onStuck: (fault: GuestFault) => boolean = () => false;
  /** It crashed, or its last stop was at a fault that it had not recovered from. */
  hasFailed = false;
  private readonly watch: FaultWatch;
  private stopReason: GuestStopReason = 'paused';
  private stopsAt: ((va: Va) => boolean) | undefined;
  private wantsLook = false;
  private isTesting = false;
  private ranMs = 0;
  private deafness: NodeJS.Timeout | undefined;
  /** The fault of a trap loop for which QEMU had to be ended. */
  private endless: GuestFault | undefined;
  /** Faults after which QEMU ended too soon to see whether the guest had recovered. */
  private unwatched: readonly GuestFault[] = [];
  private final: GuestStop | undefined;

  private readonly launch: Launch;
  readonly console: GuestConsole;
  readonly sanitizer: Sanitizer | undefined;
  readonly recording: Recording | undefined;
  /** The command as it runs. */
  private readonly command: CommandLine;

  private constructor(
    { custody, stub, launch, console, recording, command }: Started,
    snapshot: Snapshot,
    readonly options: LaunchOptions,
  ) {
    super(custody, stub, snapshot);
    [this.launch, this.console, this.recording, this.command] = [launch, console, recording, command];
    const trap = this.newTrap(() => true, { offsets: options.offsets });
    this.watch = new FaultWatch(
      stub.profile,
      trap,
      stub.cpus.length,
      recording ? 'none' : options.command.kernel === undefined ? 'known' : 'search',
    );
    this.sanitizer =
      options.sanitizes && new Sanitizer(stub, options.sanitizes, snapshot, () => launch.log.drain());
    launch.onEvent = (event) => {
      if (event.event === 'fault') this.sanitizer?.noteFault(event);
      if (!this.watch.note(event, this.stopsAt !== undefined) || this.isTesting) return;
      this.wantsLook = true;
      this.connection.interrupt();
      const { suspect } = this.history;
      if (recording && suspect)
        this.deafness ??= setTimeout(() => void this.judgeDeafGuest(recording, suspect), DEAF_MS);
    };
  }

  /** `onStart` gets a way to end QEMU, which works from the first moment on. */
  static async start(
    options: LaunchOptions,
    onStart: (leave: Guest['leave']) => void,
  ): Promise<LaunchedGuest> {
    const workplace = new Workplace();
    let [launch, guest]: [Launch?, LaunchedGuest?] = [];
    let left: Promise<undefined> | undefined;
    const leave = async () => {
      await guest?.halt();
      await launch?.end();
      workplace.close();
      return undefined;
    };
    onStart(() => (left ??= leave()));
    const started = await startQemu(options, workplace, (latest) => {
      launch = latest;
    });
    guest = new LaunchedGuest(started, await started.stub.snapshot(), options);
    return guest;
  }

  override get name(): string {
    const { kernel, program } = this.options.command;
    return basename(kernel ?? program);
  }

  override get isDead(): boolean {
    return this.final !== undefined || super.isDead;
  }

  get history(): FaultHistory {
    return this.watch.history;
  }

  /** It has asked for a reboot, which a recorded PC cannot be given. */
  get awaitsReboot(): boolean {
    const isHeld = this.recording !== undefined && this.snapshot.shutDown && !this.command.has('-no-reboot');
    return isHeld && !this.hasFailed && this.launch.reader?.hasPoweredOff === false;
  }

  get wasEndedInLoop(): boolean {
    return this.endless !== undefined;
  }

  /** Undefined for as long as QEMU is there. */
  get exitStatus(): number | undefined {
    return this.launch.qemu.status;
  }

  override async run(cpu: number, stopsAt: ((va: Va) => boolean) | undefined): Promise<GuestStop> {
    if (this.final) return this.final;
    this.console.open();
    try {
      const startedAt = Date.now();
      const first = await this.runUntilStop(cpu, stopsAt);
      this.ranMs += Date.now() - startedAt;
      const stop = await this.withWholeMemory(await this.sharpened(first));
      if (stop.reason === 'triple-fault' || stop.reason === 'exit' || this.endless) this.final = stop;
      return stop;
    } finally {
      this.console.close();
    }
  }

  override async step(cpu: number): Promise<GuestStop> {
    return this.final ?? super.step(cpu);
  }

  override async confirmStop(cpu: number): Promise<GuestStop> {
    return this.final ?? super.confirmStop(cpu);
  }

  override async reset(): Promise<void> {
    throw new InputError(
      '`guest reset` is for a guest that was attached to',
      'under `mmudbg run`, `faults` has the first fault already; to boot again, quit and run the command again',
    );
  }

  override stop(reason: GuestStopReason = 'paused'): void {
    this.stopReason = reason;
    super.stop();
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
    const { recording } = this;
    if (recording && !fault.capture?.isExact) await sharpen(this.recorded(recording), fault, errand);
  }

  protected override proceed(command: string, points: readonly Point[]): Promise<StopReply> {
    return this.sanitizer?.resume(command, points) ?? super.proceed(command, points);
  }

  private recorded(recording: Recording): Recorded {
    return {
      recording,
      connection: this.connection,
      history: this.history,
      handlers: [...this.watch.handlers],
    };
  }

  private async withWholeMemory(stop: GuestStop): Promise<GuestStop> {
    const { fault } = stop;
    if (!fault || !this.recording || !this.connection.failure || this.isLeaving) return stop;
    if (!this.endless && this.ranMs >= QUICK_RUN_MS) return stop;
    await standIn(this.recorded(this.recording), fault, unwatchedErrand()).catch(() => {});
    return { ...stop, ...this.visit(fault) };
  }

  /** A recording QEMU hears nothing until its guest has run millions of instructions, which in a trap loop it never does. */
  private async judgeDeafGuest(recording: Recording, suspect: GuestFault): Promise<void> {
    const { child } = this.launch.qemu;
    const { deafness } = this;
    await recording.untilFlushed();
    if (this.deafness !== deafness) return;
    child.kill('SIGSTOP');
    if (await isLoopInReplay(this.recorded(recording), suspect, unwatchedErrand())) this.endless = suspect;
    child.kill(this.endless ? 'SIGKILL' : 'SIGCONT');
  }

  /** A fault that was caught late is replayed at once, if that is quick. It may turn out to be one that the guest got past. */
  private async sharpened(first: GuestStop): Promise<GuestStop> {
    const errand = unwatchedErrand();
    let stop = first;
    for (
      let tries = 0;
      tries < MOST_REPLAYS && this.recording && this.ranMs < QUICK_RUN_MS && !this.isLeaving;
      tries++
    ) {
      const { fault, reason } = stop;
      if (!fault || fault.capture?.isExact || (!fault.logged.access && !this.unwatched.includes(fault)))
        break;
      // The late look is still an answer, and says that it is late.
      await this.replayTo(fault, errand).catch(() => {});
      if (!fault.capture?.isExact) break;
      stop =
        fault.recovered && this.hasFailed
          ? this.land(reason, this.endless)
          : { ...stop, ...this.visit(fault) };
    }
    const { fault, reason } = stop;
    if (!fault || !this.unwatched.includes(fault) || fault.capture?.isExact) return stop;
    for (const chain of this.history.chains) this.history.settle(chain, chain, 'unknown');
    return this.land(reason);
  }

  private async runUntilStop(cpu: number, stopsAt: ((va: Va) => boolean) | undefined): Promise<GuestStop> {
    // Without a log, it is as any guest that was attached to.
    if (this.command.isAccelerated) return this.runUnlogged(cpu, stopsAt);
    this.stopsAt = stopsAt;
    this.previous = undefined;
    this.stopWanted = false;
    try {
      // Read afresh, since the user may have edited the copy.
      this.snapshot = await this.stub.snapshot(cpu);
      for (;;) {
        const stop = await this.runStretch();
        if (stop) return stop;
      }
    } catch (error) {
      if (!(await this.launch.hasEnded())) throw error;
      this.launch.log.drain();
      clearTimeout(this.deafness);
      if (this.endless) return this.land('trap-loop', this.endless);
      this.unwatched = this.watch.noteExit();
      return this.land('exit');
    }
  }

  private async runUnlogged(cpu: number, stopsAt: ((va: Va) => boolean) | undefined): Promise<GuestStop> {
    try {
      const stop = await super.run(cpu, stopsAt);
      this.hasFailed = stop.incident?.access !== undefined && stop.reason === 'triple-fault';
      return {
        ...stop,
        reason:
          stop.reason === 'paused' ? this.stopReason : stop.reason === 'shutdown' ? 'exit' : stop.reason,
      };
    } catch (error) {
      if (!(await this.launch.hasEnded())) throw error;
      return this.land('exit');
    }
  }

  private async runStretch(): Promise<GuestStop | undefined> {
    const { watch, history, stopsAt } = this;
    const plan = await retrying(() => watch.plan(this.snapshot, stopsAt !== undefined));
    this.wantsLook = false;
    const halt = await this.passOrAdvance(plan);
    const captured = await this.look();
    if (watch.fatal) return this.land('triple-fault', watch.fatal);
    if (this.snapshot.shutDown) return this.land('exit');
    const wanted = captured.find(({ logged: { access } }) => access && stopsAt?.(access.va));
    if (wanted) return this.stopAt('fault', wanted);
    if (this.hasCaughtWrite) return this.stopAt('watch', undefined);
    const { suspect } = history;
    if (suspect && (await this.isLooping(suspect))) return this.land('trap-loop', suspect);
    if (this.stopWanted) return this.landAfterGrace();

    const isHit = halt.signal === SIGTRAP;
    const isAtPoint = plan.points.some(({ va }) => va === this.snapshot.machine.registers.get('ip'));
    if (isHit && (isAtPoint || !halt.isStep)) watch.noteHit(this.snapshot, captured.length > 0);
    // QEMU's own monitor has stopped it.
    if (!isHit && !halt.timedOut && !this.wantsLook) return this.land('paused');
    const stuck = !isHit && !this.wantsLook && watch.noteSample(this.snapshot) && history.firstUnrecovered();
    return stuck && this.onStuck(stuck) ? this.land(stuck.logged.access ? 'fault' : 'exception') : undefined;
  }

  /** Nothing is to be learnt from the first instruction of a handler, so that step needs no snapshot. */
  private async passOrAdvance(plan: RunPlan): Promise<Halt> {
    const { machine } = this.snapshot;
    const { cpu } = machine.registers;
    const ip = machine.registers.get('ip');
    const isAtEntry =
      this.stub.profile.vectors?.entries(machine).includes(ip) && plan.points.some(({ va }) => va === ip);
    if (!isAtEntry || this.history.chains.length > 0) return this.advance(plan);
    await this.stepBlindly(cpu);
    return this.resume('c', cpu, plan);
  }

  private async look(): Promise<GuestFault[]> {
    const { watch, launch, stub } = this;
    launch.log.drain();
    // It has stopped, so it has heard.
    clearTimeout(this.deafness);
    this.deafness = undefined;
    this.recording?.keepBounded();
    const before = launch.reader?.beforeReset?.(this.snapshot.reading);
    if (before) this.snapshot = stub.snapshotOf(before, this.snapshot.memory);
    const { machine } = this.snapshot;
    // The guest asked for this reboot, so it was alive.
    if (machine.registers.get('ip') === stub.profile.traps?.resetVector && !watch.fatal)
      for (const chain of this.history.chains) this.history.settle(chain, chain, 'unknown');
    const captured = await retrying(() => watch.look(this.snapshot));
    await retrying(() => watch.review(this.snapshot));
    return captured;
  }

  private async isLooping(fault: GuestFault): Promise<boolean> {
    const { history, launch, watch } = this;
    const advance = async (plan: RunPlan) => {
      const { count } = history;
      await this.advance(plan);
      launch.log.drain();
      return history.count > count;
    };
    const subject = { snapshot: () => this.snapshot, advance, general: this.stub.profile.general };
    this.isTesting = true;
    const isInHandler = await retrying(() => watch.isInHandler(this.snapshot, fault));
    const outcome = await testLoop(subject, fault.logged.ip, isInHandler).finally(() => {
      this.isTesting = false;
    });
    const chain = history.chains.find((each) => each.at(-1)?.logged.ip === fault.logged.ip);
    if (chain && outcome === 'succeeds') history.settleLast(chain);
    history.clearSuspect(outcome !== 'loops');
    return outcome === 'loops';
  }

  /** Demand paging that happens to be under way is no crash. */
  private async landAfterGrace(): Promise<GuestStop> {
    const { history } = this;
    const { count } = history;
    const pending = () => history.chains.flat().filter(({ number }) => number <= count);
    this.stopWanted = false;
    for (let runs = 0; runs < GRACE.runs && pending().length > 0 && !this.isLeaving; runs++) {
      await this.advance({ points: [], limitMs: GRACE.ms });
      await this.look();
      if (this.watch.fatal) return this.land('triple-fault', this.watch.fatal);
      if (this.snapshot.shutDown) return this.land('exit');
    }
    const repeated = pending().find(({ repeats }) => repeats > 0);
    if (repeated && !this.isLeaving && (await this.isLooping(repeated)))
      return this.land('trap-loop', repeated);
    return pending().length > 0 ? this.land(this.stopReason) : this.stopAt(this.stopReason, undefined);
  }

  /** At the first fault that the guest has not recovered from; with `crash`, in the chain that ends in that one. */
  private land(reason: GuestStopReason, crash?: GuestFault): GuestStop {
    const first = this.history.firstUnrecovered(crash) ?? crash;
    const stop = this.stopAt(reason, first);
    this.hasFailed = first !== undefined;
    return stop;
  }

  private stopAt(reason: GuestStopReason, fault: GuestFault | undefined): GuestStop {
    const { stub, snapshot } = this;
    this.hasFailed = false;
    const visited = fault && this.visit(fault);
    if (visited) return { reason, ...visited, fault };
    if (!fault && !this.connection.failure) return { reason, snapshot };
    // QEMU has ended. What was read at its last stop is out of date, so there is only the log.
    const bare = stub.withoutState(snapshot, fault?.cpu ?? 0);
    return { reason, snapshot: bare, incident: fault && incidentOfLogged(fault.logged, fault.mode), fault };
  }
}
