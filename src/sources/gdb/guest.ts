import type { Diagnosis, Incident } from '../../arch/outside-world.ts';
import type { Va } from '../../core/address.ts';
import { NotFetched } from '../../core/memory-source.ts';
import { Connection, type StopReply } from './connection.ts';
import { FaultTrap, type RunPlan } from './fault-trap.ts';
import { type Snapshot, Stub } from './stub.ts';

export type GuestStopReason = 'paused' | 'step' | 'halted' | 'fault' | 'triple-fault' | 'reset' | 'shutdown';

export interface GuestStop {
  readonly reason: GuestStopReason;
  readonly snapshot: Snapshot;
  readonly incident?: Incident | undefined;
}

const [SIGINT, SIGTRAP] = [2, 5];
/** A step holds off interrupts, so a halted CPU never finishes one. */
const STEP_MS = 500;

/** A live guest. It is run and stopped, and never written to. */
export class Guest {
  /** The stop before the present one, so that what has changed can be shown. */
  previous: Snapshot | undefined;
  /** Set from `run` until its result has been taken. */
  activity: Promise<GuestStop> | undefined;
  /** The stop that the user was last told of. */
  latest: GuestStop | undefined;
  private stopWanted = false;

  private constructor(
    private readonly stub: Stub,
    public snapshot: Snapshot,
  ) {}

  /** `onConnect` gets a way to let go of the guest, which works from the first moment on. */
  static async attach(
    target: string,
    onConnect: (leave: () => Promise<void>) => void,
    silenceMs?: number,
  ): Promise<Guest> {
    const connection = new Connection(target, silenceMs);
    let guest: Guest | undefined;
    onConnect(async () => (guest ? guest.leave() : release(connection)));
    const stub = await Stub.open(connection);
    guest = new Guest(stub, await stub.snapshot(0));
    return guest;
  }

  /** Whether QEMU holds it after a triple fault or a power-off. */
  get isDead(): boolean {
    return this.snapshot.shutDown;
  }

  get connection(): Connection {
    return this.stub.connection;
  }

  get canBreakOnFaults(): boolean {
    return this.stub.profile.traps !== undefined;
  }

  /** Why the guest is stopped, where that shows without having seen it stop. */
  async examine(): Promise<GuestStop> {
    const { snapshot } = this;
    const { traps } = this.stub.profile;
    const { machine } = snapshot;
    if (!snapshot.shutDown || !traps) return { reason: snapshot.shutDown ? 'shutdown' : 'paused', snapshot };

    let worst: (Diagnosis & { cpu: number }) | undefined;
    for (const number of this.stub.target.threads.keys()) {
      machine.registers.select(number);
      const commands = await retrying(() => traps.evidenceCommands(machine));
      const outputs = await Promise.all(commands.map((command) => this.connection.monitor(command)));
      const diagnosis = await retrying(() => traps.tripleFault(machine, snapshot.reading, outputs.join('')));
      if (diagnosis && diagnosis.weight > (worst?.weight ?? 0)) worst = { ...diagnosis, cpu: number };
    }
    machine.registers.select(worst?.cpu ?? 0);
    if (!worst) return { reason: 'shutdown', snapshot };
    const headline =
      machine.registers.cpuCount > 1 ? `${worst.headline}, on CPU ${worst.cpu}` : worst.headline;
    return { reason: 'triple-fault', snapshot, incident: { ...worst, headline } };
  }

  /** The stop that the guest is at. QEMU's monitor may have resumed it since the last one, and asking stops it. */
  async confirmStop(cpu: number): Promise<GuestStop> {
    await this.connection.request('qqemu.PhyMemMode').catch(() => {});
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
    const trap = traps && stopsAt && new FaultTrap(traps, stopsAt);
    const resetVector = traps ? [traps.resetVector] : [];
    this.previous = this.snapshot;
    this.stopWanted = false;
    // Read afresh, since the user may have edited the copy.
    this.snapshot = await this.stub.snapshot(startCpu);
    for (;;) {
      const before = this.snapshot.machine;
      const { cpu } = before.registers;
      const plan = trap && (await retrying(() => trap.plan(before)));
      const breakpoints = [...resetVector, ...(plan?.breakpoints ?? [])];
      // `c` from a breakpoint's address would stop again at once.
      const leaving = breakpoints.includes(before.registers.get('ip'));
      const reply = await (leaving ? this.stepCpu(cpu) : this.resume('c', cpu, { ...plan, breakpoints }));
      const { snapshot } = this;
      const { machine } = snapshot;
      if (snapshot.shutDown) return this.examine();
      const trapped = reply.signal === SIGTRAP;
      const ip = machine.registers.get('ip');
      if (trapped && resetVector.includes(ip)) return { reason: 'reset', snapshot };
      const incident = trap && (await retrying(() => trap.caught(before, machine, trapped)));
      if (incident) return { reason: 'fault', snapshot, incident };
      const isOurs =
        leaving || reply.timedOut || (trapped && (breakpoints.includes(ip) || plan?.watch !== undefined));
      if (this.stopWanted || !isOurs) return { reason: 'paused', snapshot };
    }
  }

  stop(): void {
    this.stopWanted = true;
    this.connection.interrupt();
  }

  /** Leaves the guest as it was found: without our breakpoints, and running or paused. */
  async leave(): Promise<void> {
    this.stop();
    await this.activity?.catch(() => {});
    await release(this.connection, !this.snapshot.shutDown);
  }

  /** The user may have edited the copy, which must not enter the diagnosis. */
  private async examineAfresh(cpu: number): Promise<GuestStop> {
    this.snapshot = await this.stub.snapshot(cpu);
    return this.examine();
  }

  private stepCpu(cpu: number) {
    return this.resume(`vCont;s:${this.stub.target.threads[cpu]}`, cpu, {
      breakpoints: [],
      limitMs: STEP_MS,
    });
  }

  /** Breakpoints are set only while the guest runs, so that a stopped guest has none of ours, however we exit. */
  private async resume(
    command: string,
    cpu: number,
    { breakpoints, watch, limitMs }: RunPlan,
  ): Promise<StopReply & { timedOut: boolean }> {
    const { connection, stub } = this;
    const points = [
      ...breakpoints.map((va) => `1,${va.toString(16)},1`),
      ...(watch ? [`2,${watch.start.toString(16)},${(watch.end - watch.start).toString(16)}`] : []),
    ];
    const each = (packet: string) => Promise.all(points.map((point) => connection.request(packet + point)));
    await each('Z');
    this.snapshot.memory.current = false;
    if (this.previous) this.previous.memory.current = false;
    let timedOut = false;
    const stopped = connection.resume(command);
    const interrupt = () => {
      timedOut = true;
      connection.interrupt();
    };
    const timer = limitMs === undefined ? undefined : setTimeout(interrupt, limitMs);
    if (this.stopWanted && command === 'c') connection.interrupt();
    const reply = await stopped.finally(() => clearTimeout(timer));
    const stoppedCpu = reply.signal === SIGINT ? -1 : stub.target.threads.indexOf(reply.thread ?? '');
    [, this.snapshot] = await Promise.all([each('z'), stub.snapshot(stoppedCpu < 0 ? cpu : stoppedCpu)]);
    return { ...reply, timedOut };
  }
}

/** `D` resumes even a guest that was paused before, so that one is left by just closing. Plain `D` fails in multiprocess mode. */
async function release(connection: Connection, canRun = true): Promise<void> {
  const detach = () => connection.request('D;1');
  // The first is lost, and stops the guest, if QEMU's monitor has resumed it.
  if (connection.foundRunning && canRun)
    await detach()
      .catch(detach)
      .catch(() => {});
  connection.close();
}

async function retrying<Result>(work: () => Result): Promise<Result> {
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof NotFetched)) throw error;
      await error.fetch();
    }
  }
}
