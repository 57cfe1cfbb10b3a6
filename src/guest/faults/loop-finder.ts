import type { GuestProfile } from '../../arch/contract/guest-profile.ts';
import type { Va } from '../../core/address.ts';
import { retrying } from '../retrying.ts';
import type { RunPlan } from '../run-plan.ts';
import type { Purpose } from '../stub/points.ts';
import type { Snapshot } from '../stub/stub.ts';
import { type GuestFault, isSameInstruction } from './history.ts';
import { causeOfLoop } from './loop-cause.ts';
import type { FaultWatch } from './watch.ts';

/** What the test needs of a stopped guest. */
export interface Subject {
  snapshot(): Snapshot;
  /** Runs on, or takes one step from a breakpoint, and reads the log up to there. */
  advance(plan: RunPlan): Promise<void>;
}

type Outcome = 'loops' | 'succeeds' | 'moves-on';

const PURPOSE: Purpose = {
  name: 'breakpoint on a faulting instruction',
  risk: 'a trap loop may go unnoticed',
};
const TRIES = 4;
const MOST_STOPS = 40;
const WAIT_MS = 200;
const isStackPointer = (name: string) => /^[er]?sp$/.test(name);

/**
 * A healthy kernel can log one fault over and over, by unmapping a page and touching it. So this runs the
 * instruction a few times: in a loop it never succeeds, and nothing but the stack pointer moves on.
 */
export class LoopFinder {
  /** The faults that are logged meanwhile are of its own making. */
  isTesting = false;
  /** The fault that was last found to repeat for ever, and its instruction. */
  private found: { readonly fault: GuestFault; readonly ip: Va } | undefined;

  constructor(
    private readonly guest: Subject,
    private readonly watch: FaultWatch,
    private readonly profile: GuestProfile,
  ) {}

  async isLooping(fault: GuestFault): Promise<boolean> {
    const { history } = this.watch;
    this.isTesting = true;
    const outcome = await this.test(fault).finally(() => {
      this.isTesting = false;
    });
    const chain = history.chains.find((each) =>
      each.slice(-1).some(({ logged }) => isSameInstruction(logged, fault.logged)),
    );
    if (chain && outcome === 'succeeds') history.settleLast(chain);
    history.clearSuspect(outcome !== 'loops');
    return outcome === 'loops';
  }

  /** What made a loop of `first`. `repeated` is for a loop that was found by other means. */
  storyOf(first: GuestFault, repeated = this.found?.fault): string | undefined {
    const { history, handlers } = this.watch;
    const chain = history.chains.find((each) => repeated && each.includes(repeated));
    if (!chain) return undefined;
    const { tellsReturns = false } = this.profile.log;
    const cause = causeOfLoop({ chain, ip: this.found?.ip, handlers, tellsReturns });
    const lead = chain.includes(first) ? 'it became a trap loop' : 'another CPU is in a trap loop';
    return cause && `${lead} because ${cause}`;
  }

  private async test(fault: GuestFault): Promise<Outcome> {
    const ip = fault.ip ?? (await this.nextFaultingIp());
    if (ip === undefined) return 'moves-on';
    const isInHandler = await retrying(() => this.watch.isInHandler(this.guest.snapshot(), ip));
    const outcome = await this.tryAt(ip, isInHandler);
    if (outcome === 'loops') this.found = { fault, ip };
    return outcome;
  }

  private async tryAt(ip: Va, isInHandler: boolean): Promise<Outcome> {
    const { guest } = this;
    const { history } = this.watch;
    const plan = { points: [{ va: ip, purpose: PURPOSE }], limitMs: WAIT_MS };
    const steady = this.profile.general.filter((name) => !isStackPointer(name));
    const triesByCpu = new Map<number, string[]>();
    const isThere = () => guest.snapshot().machine.registers.get('ip') === ip;
    for (let stops = 0; stops < MOST_STOPS; stops++) {
      if (!isThere()) await guest.advance(plan);
      const { machine, reading, shutDown } = guest.snapshot();
      if (!isThere() || shutDown) break;
      const { cpu } = machine.registers;
      const tries = [...(triesByCpu.get(cpu) ?? []), steady.map((name) => reading.cpus[cpu]?.[name]).join()];
      triesByCpu.set(cpu, tries);
      const { count } = history;
      await guest.advance(plan);
      if (history.count === count) return 'succeeds';
      // The first pass through a handler may still change a register.
      if (tries.length === TRIES)
        return isInHandler || new Set(tries.slice(1)).size === 1 ? 'loops' : 'moves-on';
    }
    return 'moves-on';
  }

  /** For a log that leaves the ip out: runs to the next fault's vector, where the registers show it. */
  private async nextFaultingIp(): Promise<Va | undefined> {
    const { guest } = this;
    const { vectors } = this.profile;
    for (let tries = 0; vectors && tries < TRIES && !guest.snapshot().shutDown; tries++) {
      const { machine } = guest.snapshot();
      const ip = await retrying(() => vectors.arriving(machine)?.pointers?.ip);
      if (ip !== undefined) return ip;
      await guest.advance({
        points: vectors.entries(machine).map((va) => ({ va, purpose: PURPOSE })),
        limitMs: WAIT_MS,
      });
    }
    return undefined;
  }
}
