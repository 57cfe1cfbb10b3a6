import type { GuestTraps } from '../arch/contract/guest-profile.ts';
import type { Incident } from '../arch/contract/incident.ts';
import type { Machine } from '../arch/machine.ts';
import type { Va } from '../core/address.ts';
import type { RunPlan, Trap } from './run-plan.ts';
import type { Point, Purpose } from './stub/points.ts';

/** A guest installs and moves its handler without telling anyone, so it is stopped this often for a look. */
const POLL_MS = { unarmed: 20, armed: 200 };
/** A boot loader that copies a kernel byte by byte would set the watch off for each. */
const MOST_WATCH_STOPS = 200;

const HANDLER: Purpose = { name: 'breakpoint on the page-fault handler', risk: 'faults will be missed' };
const EARLY_FAULT = 'an early fault may be caught late or missed';
const LOOKOUT: Purpose = { name: 'breakpoints that look out for a new fault handler', risk: EARLY_FAULT };
const KERNEL_START: Purpose = { name: "watchpoint on the kernel's memory", risk: EARLY_FAULT };
const RESET: Purpose = { name: 'breakpoint on the reset vector', risk: 'a reboot will go unnoticed' };

export function resetPoint({ resetVector }: GuestTraps): Point {
  return { va: resetVector, purpose: RESET };
}

/** Catches a guest's page faults by a breakpoint on its own handler. Its methods may throw `NotFetched`. */
export class FaultTrap implements Trap {
  private handler: Va | undefined;
  private lookout: { readonly key: string; readonly breakpoints: readonly Va[] } | undefined;
  private stopsWithoutHandler = 0;

  constructor(
    private readonly traps: GuestTraps,
    private readonly wants: (va: Va) => boolean,
  ) {}

  plan(machine: Machine): RunPlan {
    this.handler = this.traps.faultHandler(machine);
    const reset = resetPoint(this.traps);
    if (this.handler !== undefined)
      return { points: [{ va: this.handler, purpose: HANDLER }, reset], limitMs: POLL_MS.armed };
    const { key, breakpoints, watch } = this.traps.lookout(machine);
    if (this.lookout?.key !== key) this.lookout = { key, breakpoints: breakpoints() };
    const points = [reset, ...this.lookout.breakpoints.map((va) => ({ va, purpose: LOOKOUT }))];
    if (watch && this.stopsWithoutHandler < MOST_WATCH_STOPS)
      points.push({ va: watch.start, length: watch.end - watch.start, purpose: KERNEL_START });
    return { points, limitMs: POLL_MS.unarmed };
  }

  isEntering({ registers }: Machine): boolean {
    return registers.get('ip') === this.handler;
  }

  /** The wanted fault that the guest is at, or that it took with a handler which was not known yet. */
  caught(before: Machine, now: Machine, trapped: boolean): Incident | undefined {
    const { traps, handler } = this;
    const address = now.registers.get(traps.faultAddress);
    const entering = trapped && now.registers.get('ip') === handler;
    const missed =
      !entering &&
      address !== before.registers.known(traps.faultAddress, now.registers.cpu) &&
      traps.faultHandler(now) !== handler;
    if (trapped && handler === undefined) this.stopsWithoutHandler++;
    return (entering || missed) && this.wants(address) ? traps.currentFault(now, entering) : undefined;
  }
}
