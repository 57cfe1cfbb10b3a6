import type { GuestVectors } from '../../arch/contract/guest-profile.ts';
import type { Va } from '../../core/address.ts';
import { retrying } from '../retrying.ts';
import type { RunPlan } from '../run-plan.ts';
import type { Purpose } from '../stub/points.ts';
import type { Snapshot } from '../stub/stub.ts';

/** What the test needs of a stopped guest. */
export interface Subject {
  snapshot(): Snapshot;
  /** Runs on, or takes one step from a breakpoint. Returns whether a fault was logged. */
  advance(plan: RunPlan): Promise<boolean>;
  readonly general: readonly string[];
}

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
export async function testLoop(
  guest: Subject,
  ip: Va,
  isInHandler: boolean,
): Promise<'loops' | 'succeeds' | 'moves-on'> {
  const plan = { points: [{ va: ip, purpose: PURPOSE }], limitMs: WAIT_MS };
  const triesByCpu = new Map<number, string[]>();
  const isThere = () => guest.snapshot().machine.registers.get('ip') === ip;
  for (let stops = 0; stops < MOST_STOPS; stops++) {
    if (!isThere()) await guest.advance(plan);
    const { machine, reading, shutDown } = guest.snapshot();
    if (!isThere() || shutDown) break;
    const { cpu } = machine.registers;
    const state = guest.general
      .filter((name) => !isStackPointer(name))
      .map((name) => reading.cpus[cpu]?.[name]);
    const tries = [...(triesByCpu.get(cpu) ?? []), state.join()];
    triesByCpu.set(cpu, tries);
    if (!(await guest.advance(plan))) return 'succeeds';
    // The first pass through a handler may still change a register.
    if (tries.length === TRIES)
      return isInHandler || new Set(tries.slice(1)).size === 1 ? 'loops' : 'moves-on';
  }
  return 'moves-on';
}

/** For a log that leaves the ip out: runs to the next fault's vector, where the registers show it. */
export async function nextFaultingIp(
  guest: Subject,
  vectors: GuestVectors | undefined,
): Promise<Va | undefined> {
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
