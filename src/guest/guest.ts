import { isDeepStrictEqual } from 'node:util';
import type { Incident } from '../arch/contract/incident.ts';
import type { Va } from '../core/address.ts';
import { examine, missedException, withGeneral } from './examine.ts';
import { FaultTrap, resetPoint } from './fault-trap.ts';
import type { GuestFault } from './faults/history.ts';
import { reboot } from './reboot.ts';
import { retrying } from './retrying.ts';
import type { RunPlan, Trap, TrapOptions } from './run-plan.ts';
import { Shortfalls } from './shortfalls.ts';
import { Connection } from './stub/connection.ts';
import { Custody } from './stub/custody.ts';
import { detached } from './stub/failures.ts';
import { SIGINT, SIGTRAP, type StopReply } from './stub/packets.ts';
import { type Point, Points } from './stub/points.ts';
import { type Snapshot, Stub } from './stub/stub.ts';
import { Tracer } from './stub/tracer.ts';
import { VectorTrap } from './vector-trap.ts';
import type { WatchedWrite, WriteWatch } from './write-watch.ts';

export type GuestStopReason =
  | 'paused'
  | 'step'
  | 'halted'
  | 'fault'
  | 'watch'
  | 'triple-fault'
  | 'reset'
  | 'shutdown'
  | 'trap-loop'
  | 'exception'
  | 'timeout'
  | 'exit';

export interface GuestStop {
  readonly reason: GuestStopReason;
  readonly snapshot: Snapshot;
  readonly incident?: Incident | undefined;
  /** The logged fault that the incident is. */
  readonly fault?: GuestFault | undefined;
  /** What the user's watches caught on the way. */
  readonly writes?: readonly WatchedWrite[] | undefined;
}

export interface Halt extends StopReply {
  readonly timedOut: boolean;
  /** It was one step, off a breakpoint or over a watched store. */
  readonly isStep?: boolean;
}

/** A step holds off interrupts, so a halted CPU never finishes one. */
const STEP_MS = 500;

/** A live guest. It is run, stopped and, when asked, reset; its memory is never written to. */
export class Guest {
  /** The stop before the present one, so that what has changed can be shown. */
  previous: Snapshot | undefined;
  /** Set from `run` until its result has been taken. */
  activity: Promise<GuestStop> | undefined;
  /** The stop that the user was last told of. */
  latest: GuestStop | undefined;
  /** Of the present or the last run. */
  shortfalls = new Shortfalls();
  protected stopWanted = false;
  protected isLeaving = false;
  private writeWatch: WriteWatch | undefined;

  protected constructor(
    private readonly custody: Custody,
    protected readonly stub: Stub,
    public snapshot: Snapshot,
  ) {}

  /** `onConnect` gets a way to let go of the guest, which works from the first moment on. */
  static async attach(
    target: string,
    onConnect: (leave: Guest['leave']) => void,
    silenceMs?: number,
  ): Promise<Guest> {
    const custody = new Custody(new Connection(target, silenceMs));
    let guest: Guest | undefined;
    onConnect(async () => (guest ? guest.leave() : custody.release()));
    const stub = await Stub.open(custody);
    guest = new Guest(custody, stub, await stub.snapshot());
    return guest;
  }

  /** Whether QEMU holds it after a triple fault or a power-off. */
  get isDead(): boolean {
    return this.snapshot.shutDown;
  }

  get connection(): Connection {
    return this.stub.connection;
  }

  /** What the interface calls it. */
  get name(): string {
    return `QEMU ${this.connection.target}`;
  }

  /** Why the guest is stopped, where that shows without having seen it stop. */
  async examine(): Promise<GuestStop> {
    return { ...(await examine(this.snapshot, this.stub.profile)), snapshot: this.snapshot };
  }

  /** The stop that the guest is at. QEMU's monitor may have resumed it since the last one, and asking stops it. */
  async confirmStop(cpu: number): Promise<GuestStop> {
    const cpus = await this.stub.readAllRegisters();
    // Since 8.1, QEMU does not report a run that its monitor both began and ended.
    if (!isDeepStrictEqual(cpus, this.snapshot.reading.cpus)) this.connection.runs++;
    if (this.latest && !this.snapshot.memory.isOutrun) return this.latest;
    this.previous = this.snapshot;
    return this.examineAfresh(cpu);
  }

  async step(cpu: number): Promise<GuestStop> {
    if (this.snapshot.shutDown) return this.examineAfresh(cpu);
    this.previous = this.snapshot;
    const reply = await this.stepCpu(cpu);
    return this.snapshot.shutDown
      ? this.examine()
      : { reason: reply.signal === SIGTRAP ? 'step' : 'halted', snapshot: this.snapshot };
  }

  /** Runs until `stop`, a triple fault, or a page fault that `stopsAt` wants. */
  async run(startCpu: number, stopsAt: ((va: Va) => boolean) | undefined): Promise<GuestStop> {
    if (this.snapshot.shutDown) return this.examineAfresh(startCpu);
    const { traps } = this.stub.profile;
    const trap = stopsAt && this.newTrap(stopsAt, { isAlone: true });
    this.shortfalls = new Shortfalls();
    this.previous = this.snapshot;
    this.stopWanted = false;
    // Read afresh, since the user may have edited the copy.
    this.snapshot = await this.stub.snapshot(startCpu);
    for (;;) {
      const before = this.snapshot.machine;

      const plan: RunPlan = trap
        ? await retrying(() => trap.plan(before))
        : { points: traps ? [resetPoint(traps)] : [] };
      const breaksAt = (ip: Va) => plan.points.some(({ va, length }) => length === undefined && va === ip);
      const reply = await this.advance(plan);
      const { snapshot } = this;
      const { machine } = snapshot;
      if (snapshot.shutDown) return this.examine();
      if (this.hasCaughtWrite) return { reason: 'watch', snapshot };
      const trapped = reply.signal === SIGTRAP;
      const ip = machine.registers.get('ip');
      if (trapped && ip === traps?.resetVector) return { reason: 'reset', snapshot };
      const incident =
        trap && (await retrying(() => trap.caught(before, machine, trapped, snapshot.reading)));
      if (incident?.isLoop) return { reason: 'trap-loop', snapshot, incident };
      if (incident) {
        const told = trap.isEntering(machine) || breaksAt(ip) ? withGeneral(incident, snapshot) : incident;
        return { reason: incident.access ? 'fault' : 'exception', snapshot, incident: told };
      }
      const missed = stopsAt && reply.timedOut && (await missedException(snapshot, this.stub.profile));
      if (missed && stopsAt(missed.pointers?.ip ?? ip))
        return { reason: 'exception', snapshot, incident: missed };
      const watches = plan.points.some(({ length }) => length !== undefined);
      const isOurs = reply.isStep || reply.timedOut || (trapped && (breaksAt(ip) || watches));
      if (this.stopWanted || !isOurs) return this.examine();
    }
  }

  /** As `run`, but a write that `watch` covers stops it too. */
  async runWatching(watch: WriteWatch | undefined, ...how: Parameters<Guest['run']>): Promise<GuestStop> {
    this.writeWatch = watch;
    try {
      const stop = await this.run(...how);
      return watch ? { ...stop, writes: watch.writes } : stop;
    } finally {
      this.writeWatch = undefined;
    }
  }

  protected get hasCaughtWrite(): boolean {
    return Boolean(this.writeWatch?.writes.length);
  }

  /** Reboots it, and leaves it stopped at its first instruction. */
  async reset(): Promise<void> {
    await reboot(this.stub);
    this.snapshot = await this.stub.snapshot();
  }

  stop(): void {
    this.stopWanted = true;
    this.connection.interrupt();
  }

  /** Leaves the guest as it was found, without our breakpoints. Returns what the user should be told, if anything. */
  async leave(): Promise<string | undefined> {
    await this.halt();
    return this.custody.release(!this.snapshot.shutDown);
  }

  /** Stops it for good. */
  protected async halt(): Promise<void> {
    this.isLeaving = true;
    this.stop();
    await this.activity?.catch(() => {});
  }

  protected newTrap(wants: (va: Va) => boolean, options: TrapOptions): Trap | undefined {
    const { traps, vectors } = this.stub.profile;
    return traps ? new FaultTrap(traps, wants, options) : vectors && new VectorTrap(vectors, wants, options);
  }

  /** Runs for a stretch. From a breakpoint's address that is one step, since `c` would stop again at once. */
  protected async advance(plan: RunPlan): Promise<Halt> {
    const { registers } = this.snapshot.machine;
    const isAtPoint = plan.points.some(
      ({ va, length }) => length === undefined && va === registers.get('ip'),
    );
    return isAtPoint
      ? { ...(await this.stepCpu(registers.cpu)), isStep: true }
      : this.resume('c', registers.cpu, plan);
  }

  /** The user may have edited the copy, which must not enter the diagnosis. */
  private async examineAfresh(cpu: number): Promise<GuestStop> {
    this.snapshot = await this.stub.snapshot(cpu);
    return this.examine();
  }

  protected stepBlindly(cpu: number): Promise<Halt> {
    return this.untilStopped(this.stub.stepCommand(cpu), STEP_MS);
  }

  private stepCpu(cpu: number) {
    return this.resume(this.stub.stepCommand(cpu), cpu, { points: [], limitMs: STEP_MS });
  }

  /** Breakpoints are set only while the guest runs, so that a stopped guest has none of ours, however we exit. */
  protected async resume(command: string, cpu: number, plan: RunPlan): Promise<Halt> {
    if (this.isLeaving) throw detached();
    const { connection, stub, writeWatch } = this;
    const tracer = new Tracer(stub);
    const points = new Points(connection);
    try {
      await writeWatch?.noteValues(tracer);
      await points.arm([...plan.points, ...(writeWatch?.points ?? [])]);
      this.shortfalls.add(points.shortfalls);
      const halt = await this.untilStopped(command, plan.limitMs, plan.points);
      const stoppedCpu = (halt.signal === SIGINT ? undefined : stub.cpuOf(halt.thread)) ?? cpu;
      if (writeWatch?.covers(halt.watch)) {
        await points.disarm();
        const trace = await writeWatch.finishStore(tracer, halt.watch, stoppedCpu);
        this.snapshot = await stub.snapshot(stoppedCpu);
        await writeWatch.noteStore(tracer, this.snapshot.machine, halt.watch, trace);
        return { ...halt, isStep: true };
      }
      [, this.snapshot] = await Promise.all([points.disarm(), this.readStop(stoppedCpu, halt)]);
      return halt;
    } finally {
      await points.disarm();
    }
  }

  protected readStop(cpu: number, _halt: Halt): Promise<Snapshot> {
    return this.stub.snapshot(cpu);
  }

  /** Sends `c` or a step, with `points` armed. */
  protected proceed(command: string, _points: readonly Point[]): Promise<StopReply> {
    return this.connection.resume(command);
  }

  private async untilStopped(
    command: string,
    limitMs: number | undefined,
    points: readonly Point[] = [],
  ): Promise<Halt> {
    const { connection } = this;
    let timedOut = false;
    const stopped = this.proceed(command, points);
    const interrupt = () => {
      timedOut = true;
      connection.interrupt();
    };
    const timer = limitMs === undefined ? undefined : setTimeout(interrupt, limitMs);
    if (this.stopWanted && command === 'c') connection.interrupt();
    return { ...(await stopped.finally(() => clearTimeout(timer))), timedOut };
  }
}
