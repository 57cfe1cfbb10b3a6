import { basename } from 'node:path';
import type { Va } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { Grace } from '../faults/grace.ts';
import type { FaultHistory, GuestFault } from '../faults/history.ts';
import { LoopFinder } from '../faults/loop-finder.ts';
import { FaultWatch } from '../faults/watch.ts';
import { Guest, type GuestStop, type GuestStopReason, type Halt } from '../guest.ts';
import { Deafness } from '../replay/deafness.ts';
import { hasFixedCpus } from '../replay/recordable.ts';
import type { Recording } from '../replay/recording.ts';
import { retrying } from '../retrying.ts';
import type { RunPlan } from '../run-plan.ts';
import { Sanitizer } from '../sanitizer/sanitizer.ts';
import { SIGTRAP, type StopReply } from '../stub/packets.ts';
import type { Point } from '../stub/points.ts';
import type { Snapshot } from '../stub/stub.ts';
import type { CommandLine } from './command-line.ts';
import type { GuestConsole } from './console.ts';
import { Landing } from './landing.ts';
import type { Launch } from './launch.ts';
import type { Started, Starting, StartOptions } from './start.ts';

const ENDINGS: readonly GuestStopReason[] = ['triple-fault', 'reset', 'exit'];

/** A guest whose QEMU we started. Its log tells of every fault, so a stop leads back to the first that it never recovered from. */
export class LaunchedGuest extends Guest {
  /** Called once the guest has hung, or stood still for a while, after a fault. Returns whether that ends the run. */
  onStuck: (fault: GuestFault) => boolean = () => false;
  readonly landing: Landing;
  private readonly watch: FaultWatch;
  private readonly loops: LoopFinder;
  private stopReason: GuestStopReason = 'paused';
  private stopsAt: ((va: Va) => boolean) | undefined;
  private wantsLook = false;
  private ranMs = 0;
  private resumedAt = 0;
  /** Most stops are our own, have caught nothing, and are on the way to running on. */
  private mayGlance = false;
  private hasRun = false;
  private readonly deafness: Deafness | undefined;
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
    symbols: Symbols,
    sanitizes: boolean,
    readonly options: StartOptions,
  ) {
    super(custody, stub, snapshot);
    [this.launch, this.console, this.recording, this.command] = [launch, console, recording, command];
    const booted = symbols.files.find(({ name }) => name === options.command.kernel);
    const trapOf = (isAlone: boolean) =>
      this.newTrap(() => true, { offsets: symbols.offsets, booted, isAlone });
    this.watch = new FaultWatch(
      stub.profile,
      trapOf(false),
      stub.cpus.length,
      recording ? 'none' : options.command.kernel === undefined ? 'known' : 'search',
    );
    const advance = async (plan: RunPlan) => {
      await this.advance(plan);
      launch.log.drain();
    };
    this.loops = new LoopFinder({ snapshot: () => this.snapshot, advance }, this.watch, stub.profile);
    this.landing = new Landing(
      stub,
      this.watch,
      recording,
      () => this.snapshot,
      () => trapOf(true),
    );
    this.deafness =
      recording && new Deafness(recording, launch.qemu.child, (fault) => this.landing.isEndless(fault));
    this.sanitizer = sanitizes ? new Sanitizer(stub, symbols, snapshot, () => launch.log.drain()) : undefined;
    launch.shutdowns.onReset = () => this.noteReset();
    launch.onEvent = (event) => {
      if (event.event === 'fault') this.sanitizer?.noteFault(event);
      if (!this.watch.note(event, this.stopsAt !== undefined) || this.loops.isTesting) return;
      this.wantsLook = true;
      this.connection.interrupt();
      if (this.history.suspect) this.deafness?.noteAsked(this.history.suspect);
    };
  }

  static async of(qemu: Starting, symbols: Symbols, sanitizes: boolean): Promise<LaunchedGuest> {
    const started = await qemu.started;
    const guest = new LaunchedGuest(started, await started.stub.snapshot(), symbols, sanitizes, qemu.options);
    qemu.beforeEnd = () => guest.halt();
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
    return this.isHeldAtReset && !this.landing.hasFailed;
  }

  /** Whether `--record` could work on its board. */
  get isRecordable(): boolean {
    return !hasFixedCpus(this.options.command, this.stub.cpus.length);
  }

  /** Undefined for as long as QEMU is there. */
  get exitStatus(): number | undefined {
    return this.launch.qemu.status;
  }

  override async run(cpu: number, stopsAt: ((va: Va) => boolean) | undefined): Promise<GuestStop> {
    if (this.final) return this.final;
    this.console.open();
    try {
      this.resumedAt = Date.now();
      const first = await this.runUntilStop(cpu, stopsAt);
      this.ranMs += Date.now() - this.resumedAt;
      const stop = this.withCause(this.isLeaving ? first : await this.landing.improved(first, this.ranMs));
      if (ENDINGS.includes(stop.reason) || this.landing.endless) this.final = stop;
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

  protected override async resume(command: string, cpu: number, plan: RunPlan): Promise<Halt> {
    const { launch } = this;
    launch.log.drain();
    const halt = this.hasShutDown
      ? { signal: SIGTRAP, thread: undefined, timedOut: false }
      : await super.resume(command, cpu, plan);
    if (this.hasShutDown) {
      await this.completeGlance();
      this.snapshot = { ...this.snapshot, shutDown: true };
    }
    return halt;
  }

  protected override proceed(command: string, points: readonly Point[]): Promise<StopReply> {
    return this.sanitizer?.resume(command, points) ?? super.proceed(command, points);
  }

  protected override readStop(cpu: number, halt: Halt): Promise<Snapshot> {
    this.launch.log.drain();
    const isRoutine =
      this.mayGlance && (halt.signal === SIGTRAP || halt.timedOut) && this.history.chains.length === 0;
    return isRoutine ? this.stub.glance(this.snapshot, cpu) : super.readStop(cpu, halt);
  }

  private get isHeldAtReset(): boolean {
    const { recording, snapshot, command, launch } = this;
    return !!recording && snapshot.shutDown && !command.has('-no-reboot') && !launch.shutdowns.hasPoweredOff;
  }

  /** By the log, which knows even when QEMU has forgotten. */
  private get hasShutDown(): boolean {
    return this.launch.shutdowns.hasShutDown;
  }

  /** Many a panic ends in a reboot, which would hide its fault. */
  private noteReset(): void {
    if (this.watch.fatal) return;
    this.landing.noteEnd();
    this.history.noteReset();
    if (this.history.earlierChains.length === 0) return;
    this.wantsLook = true;
    this.connection.interrupt();
  }

  private withCause(stop: GuestStop): GuestStop {
    const { reason, incident, fault } = stop;
    if (!fault) return stop;
    // The next boot may have come to grief before the guest could be stopped.
    const isOfEarlierBoot = this.history.earlierChains.flat().includes(fault);
    if (isOfEarlierBoot || (reason === 'exit' && this.isHeldAtReset)) return { ...stop, reason: 'reset' };
    if (reason !== 'trap-loop' || !incident) return stop;
    const cause = this.loops.storyOf(fault, this.landing.endless);
    return cause ? { ...stop, incident: { ...incident, story: [...incident.story, cause] } } : stop;
  }

  private async completeGlance(): Promise<void> {
    if (this.snapshot.isGlance) this.snapshot = await this.stub.snapshot(this.snapshot.machine.registers.cpu);
  }

  private async runUntilStop(cpu: number, stopsAt: ((va: Va) => boolean) | undefined): Promise<GuestStop> {
    // Without a log, it is as any guest that was attached to.
    if (this.command.isAccelerated) return this.runUnlogged(cpu, stopsAt);
    this.stopsAt = stopsAt;
    this.previous = undefined;
    this.stopWanted = false;
    try {
      // Read afresh, since the user may have edited the copy.
      if (this.hasRun) this.snapshot = await this.stub.snapshot(cpu);
      this.hasRun = true;
      for (;;) {
        const stop = await this.runStretch();
        if (stop) return stop;
      }
    } catch (error) {
      if (!(await this.launch.hasEnded())) throw error;
      this.launch.log.drain();
      this.deafness?.noteHeard();
      if (this.landing.endless) return this.landing.atFirst('trap-loop', this.landing.endless);
      this.landing.noteEnd();
      return this.landing.atFirst('exit');
    }
  }

  private async runUnlogged(cpu: number, stopsAt: ((va: Va) => boolean) | undefined): Promise<GuestStop> {
    try {
      const stop = await super.run(cpu, stopsAt);
      this.landing.hasFailed = stop.incident?.access !== undefined && stop.reason === 'triple-fault';
      return {
        ...stop,
        reason:
          stop.reason === 'paused' ? this.stopReason : stop.reason === 'shutdown' ? 'exit' : stop.reason,
      };
    } catch (error) {
      if (!(await this.launch.hasEnded())) throw error;
      return this.landing.atFirst('exit');
    }
  }

  private async runStretch(): Promise<GuestStop | undefined> {
    const { watch, history, stopsAt } = this;
    const plan = await retrying(() => watch.plan(this.snapshot, stopsAt !== undefined));
    this.wantsLook = false;
    this.mayGlance = true;
    const halt = await this.passOrAdvance(plan).finally(() => {
      this.mayGlance = false;
    });
    const captured = await this.look();
    const end = await this.landIfEnded();
    if (end) return end;
    const wanted = captured.find(({ logged: { access } }) => access && stopsAt?.(access.va));
    if (wanted) return this.landing.at('fault', wanted);
    if (this.hasCaughtWrite) return this.landing.at('watch', undefined);
    const { suspect } = history;
    if (suspect && (await this.loops.isLooping(suspect))) return this.landing.atFirst('trap-loop', suspect);
    if (this.stopWanted) return this.landAfterGrace();

    const isHit = halt.signal === SIGTRAP;
    const isAtPoint = plan.points.some(({ va }) => va === this.snapshot.machine.registers.get('ip'));
    if (isHit && (isAtPoint || !halt.isStep)) watch.noteHit(this.snapshot, captured.length > 0);
    // QEMU's own monitor has stopped it.
    if (!isHit && !halt.timedOut && !this.wantsLook) return this.landing.atFirst('paused');
    const stuck = !isHit && !this.wantsLook && watch.noteSample(this.snapshot) && history.firstUnrecovered();
    return stuck && this.onStuck(stuck)
      ? this.landing.atFirst(stuck.logged.access ? 'fault' : 'exception')
      : undefined;
  }

  /** Nothing is to be learnt from the first instruction of a handler, so that step needs no snapshot. */
  private async passOrAdvance(plan: RunPlan): Promise<Halt> {
    const { machine } = this.snapshot;
    const { cpu } = machine.registers;
    const ip = machine.registers.get('ip');
    const isAtEntry =
      this.stub.profile.vectors?.entries(machine).includes(ip) && plan.points.some(({ va }) => va === ip);
    if (!isAtEntry || this.hasShutDown || this.history.chains.length > 0) return this.advance(plan);
    await this.stepBlindly(cpu);
    return this.resume('c', cpu, plan);
  }

  private async look(): Promise<GuestFault[]> {
    const { watch, launch, stub } = this;
    launch.log.drain();
    this.deafness?.noteHeard();
    this.recording?.keepBounded();
    const before = launch.reader?.beforeReset?.(this.snapshot.reading);
    if (before) this.snapshot = stub.snapshotOf(before, this.snapshot.memory);
    const captured = await retrying(() => watch.look(this.snapshot));
    await retrying(() => watch.review(this.snapshot));
    return captured;
  }

  private async landIfEnded(): Promise<GuestStop | undefined> {
    const { landing, history, watch } = this;
    if (watch.fatal) return landing.atFirst('triple-fault', watch.fatal);
    if (history.earlierChains.length > 0) {
      await this.completeGlance();
      // A replay may show that it had recovered, and then it runs on.
      const stop = await landing.improved(landing.atFirst('reset'), this.ranMs + Date.now() - this.resumedAt);
      if (history.earlierChains.length > 0) return stop;
    }
    return this.snapshot.shutDown ? landing.atFirst('exit') : undefined;
  }

  private async landAfterGrace(): Promise<GuestStop> {
    const { landing, stopReason } = this;
    const grace = new Grace(this.history, stopReason === 'timeout');
    this.stopWanted = false;
    await this.completeGlance();
    for (let plan = grace.nextRun(); plan && !this.isLeaving; plan = grace.nextRun()) {
      await this.advance(plan);
      await this.look();
      const end = await this.landIfEnded();
      if (end) return end;
    }
    const { repeated } = grace;
    if (repeated && !this.isLeaving && (await this.loops.isLooping(repeated)))
      return landing.atFirst('trap-loop', repeated);
    if (grace.pending.length > 0) return landing.atFirst(stopReason);
    return this.isLeaving ? landing.at(stopReason, undefined) : landing.atPresent(stopReason);
  }
}
