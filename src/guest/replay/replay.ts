import { rmSync } from 'node:fs';
import type { LoggedFault } from '../../arch/contract/trap-log.ts';
import { InputError } from '../../core/input-error.ts';
import { type GuestFault, isSameFault } from '../faults/history.ts';
import { Launch } from '../launch/launch.ts';
import type { Connection } from '../stub/connection.ts';
import { SIGTRAP, type StopReply } from '../stub/packets.ts';
import { Tracer } from '../stub/tracer.ts';
import { forReplay, replaying } from './recordable.ts';
import { addHeartbeat, instructionCount, type Recording, type Tape } from './recording.ts';

const LOOK_MS = 250;
const HITS_BETWEEN_LOOKS = 32;
/** A replay that has run no instruction at this many looks in a row has lost its way. */
const MOST_STILL_LOOKS = 24;

/** How a replay tells of its progress, and is given up. */
export interface Errand {
  readonly signal: AbortSignal;
  progress(text: string): void;
}

/** The replay did not do what the recorded guest did. */
export class Divergence extends Error {}

/** A second QEMU that plays a recording forwards, until a fault or to its end. Going backwards hangs QEMU. */
export class Replay {
  private faults = 0;
  private watchHits = 0;
  private reached: LoggedFault | undefined;
  private stillness = { count: -1n, looks: 0 };
  private isAtEnd = false;
  /** It stays where it is stopped, so that its memory can be read, until the next one that does. */
  standsIn = false;
  /** Resolves at the fault after the goal. */
  readonly nextFault: Promise<undefined>;

  private constructor(
    private readonly launch: Launch,
    readonly tracer: Tracer,
    private readonly tape: Tape,
    private readonly goal: GuestFault | undefined,
    private readonly errand: Errand,
  ) {
    this.nextFault = new Promise((resolve) => {
      launch.onEvent = (event) => {
        if (event.event !== 'fault' || !goal || ++this.faults < goal.number) return;
        if (this.reached) return resolve(undefined);
        this.reached = event;
        tracer.stub.connection.interrupt();
      };
    });
  }

  /** Runs `work` on a replay, which then ends unless it is to stand in for the guest. `live` is the connection to the recorded guest. */
  static async during<Result>(
    recording: Recording,
    live: Connection | undefined,
    goal: GuestFault | undefined,
    errand: Errand,
    work: (replay: Replay) => Promise<Result>,
  ): Promise<Result> {
    const { command, workplace } = recording;
    const tape = await recording.tape(live);
    errand.signal.throwIfAborted();
    const launch = new Launch(
      command,
      [...forReplay(command), replaying('replay', tape.path)],
      workplace,
      true,
    );
    const { child } = launch.qemu;
    let complaint = '';
    child.stderr.on('data', (data) => {
      complaint = String(data).trim().split('\n').at(-1) ?? '';
    });
    const kill = () => child.kill('SIGKILL');
    errand.signal.addEventListener('abort', kill);
    let replay: Replay | undefined;
    try {
      const { stub } = await launch.connect();
      await Promise.all([
        addHeartbeat(stub.connection),
        tape.length !== undefined && stub.connection.monitor(`replay_break ${tape.length}`),
      ]);
      replay = new Replay(launch, new Tracer(stub), tape, goal, errand);
      return await work(replay);
    } catch (error) {
      throw error instanceof InputError && (launch.qemu.status !== undefined || (await launch.hasEnded()))
        ? new Divergence(`QEMU gave it up${complaint && ` (${complaint})`}`)
        : error;
    } finally {
      errand.signal.removeEventListener('abort', kill);
      rmSync(tape.path, { force: true });
      const end = () => {
        kill();
        launch.log.close();
      };
      if (replay?.standsIn) {
        recording.endStandIn?.();
        recording.endStandIn = end;
      } else end();
    }
  }

  /** Whether the fault has happened. It throws if that is not the recorded one. */
  get hasArrived(): boolean {
    const { goal, launch } = this;
    launch.log.drain();
    if (goal && this.reached && !isSameFault(this.reached, goal.logged))
      throw new Divergence(`its fault ${goal.number} is another one`);
    return goal ? this.reached !== undefined : this.isAtEnd;
  }

  get hasFaultedAgain(): boolean {
    this.launch.log.drain();
    return this.faults > (this.goal?.number ?? 0);
  }

  /** Runs to the next of the tracer's points. Undefined on arriving. */
  async next(): Promise<StopReply | undefined> {
    while (!this.hasArrived) {
      const { connection } = this.tracer.stub;
      const timer = setTimeout(() => connection.interrupt(), LOOK_MS);
      try {
        const reply = await this.tracer.go();
        if (this.hasArrived) break;
        if (reply.watch !== undefined) {
          if (++this.watchHits % HITS_BETWEEN_LOOKS === 0)
            this.tellProgress(await instructionCount(connection));
          return reply;
        }
        if ((await this.isUnderWay()) && reply.signal === SIGTRAP) return reply;
      } catch (error) {
        // The guest may end QEMU straight after its fault.
        if (!(error instanceof InputError && this.hasArrived)) throw error;
      } finally {
        clearTimeout(timer);
      }
    }
    return undefined;
  }

  private tellProgress(count: bigint): void {
    const { length } = this.tape;
    const share = length
      ? `${Math.floor((100 * Number(count)) / Number(length))}%`
      : `${count / 1_000_000n} M instructions`;
    this.errand.progress(this.watchHits > 0 ? `${share}, ${this.watchHits} writes` : share);
  }

  private async isUnderWay(): Promise<boolean> {
    const count = await instructionCount(this.tracer.stub.connection);
    const { length } = this.tape;
    this.tellProgress(count);
    this.stillness = { count, looks: count === this.stillness.count ? this.stillness.looks + 1 : 0 };
    if (this.stillness.looks >= MOST_STILL_LOOKS) throw new Divergence('it came to a standstill');
    // A fault is no instruction, so it may still be to come at the last count.
    this.isAtEnd = length !== undefined && count >= length;
    if (this.goal && length !== undefined && count > length)
      throw new Divergence(`it never took fault ${this.goal.number}`);
    return !this.isAtEnd || this.goal !== undefined;
  }
}
