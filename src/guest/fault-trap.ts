import type { GuestReading, GuestTraps } from '../arch/contract/guest-profile.ts';
import type { Incident } from '../arch/contract/incident.ts';
import type { Machine } from '../arch/machine.ts';
import type { Va } from '../core/address.ts';
import { DECODER } from './decoder/index.ts';
import type { RunPlan, Trap, TrapOptions } from './run-plan.ts';
import type { Point, Purpose } from './stub/points.ts';

/** A guest installs and moves its handler without telling anyone, so it is stopped this often for a look. */
const POLL_MS = { unarmed: 20, armed: 200 };
/** A boot loader that copies a kernel byte by byte would set the watch off for each. */
const MOST_WATCH_STOPS = 200;

const HANDLER: Purpose = { name: 'breakpoint on the page-fault handler', risk: 'faults will be missed' };
const OTHERS: Purpose = {
  name: 'breakpoints on the handlers of other exceptions',
  risk: 'those will be missed',
};
const EARLY_FAULT = 'an early fault may be caught late or missed';
const LOOKOUT: Purpose = { name: 'breakpoints that look out for a new fault handler', risk: EARLY_FAULT };
const KERNEL_START: Purpose = { name: "watchpoint on the kernel's memory", risk: EARLY_FAULT };
const RESET: Purpose = { name: 'breakpoint on the reset vector', risk: 'a reboot will go unnoticed' };

export function resetPoint({ resetVector }: GuestTraps): Point {
  return { va: resetVector, purpose: RESET };
}

/** Catches a guest's page faults by a breakpoint on its own handler. Its methods may throw `NotFetched`. */
export class FaultTrap implements Trap {
  /** The last that was seen: the CPU may still reach an IDT that wrecked tables hide. */
  private handler: Va | undefined;
  private others: readonly Va[] = [];
  private lookout: { readonly key: string; readonly breakpoints: readonly Va[] } | undefined;
  private stopsWithoutHandler = 0;

  constructor(
    private readonly traps: GuestTraps,
    private readonly wants: (va: Va) => boolean,
    private readonly options: TrapOptions = {},
  ) {}

  plan(machine: Machine): RunPlan {
    const present = this.traps.faultHandler(machine);
    const others = this.options.isAlone ? this.traps.otherHandlers(machine) : [];
    this.handler = present ?? this.handler;
    if (present !== undefined || others.length > 0) this.others = [...new Set(others)];
    const known = [
      ...(this.handler === undefined ? [] : [{ va: this.handler, purpose: HANDLER }]),
      resetPoint(this.traps),
      ...this.others.filter((va) => va !== this.handler).map((va) => ({ va, purpose: OTHERS })),
    ];
    if (present !== undefined) return { points: known, limitMs: POLL_MS.armed };
    const { key, breakpoints, watch } = this.traps.lookout(machine);
    if (this.lookout?.key !== key) this.lookout = { key, breakpoints: breakpoints() };
    const points: Point[] = [...known, ...this.lookout.breakpoints.map((va) => ({ va, purpose: LOOKOUT }))];
    if (watch && this.stopsWithoutHandler < MOST_WATCH_STOPS)
      points.push({ va: watch.start, length: watch.end - watch.start, purpose: KERNEL_START });
    return { points, limitMs: POLL_MS.unarmed };
  }

  isEntering({ registers }: Machine): boolean {
    return registers.get('ip') === this.handler;
  }

  /** The wanted fault that the guest is at, or that it took with a handler which was not known yet. */
  caught(before: Machine, now: Machine, trapped: boolean, reading: GuestReading): Incident | undefined {
    const { traps, handler } = this;
    const [ip, address] = [now.registers.get('ip'), now.registers.get(traps.faultAddress)];
    const isNew = address !== before.registers.known(traps.faultAddress, now.registers.cpu);
    const isAtHandler = ip === handler || this.others.includes(ip);
    // Most stops are at faults outside the range, which need no reading of the frame.
    if (isNew && !this.wants(address) && !this.others.includes(ip)) return undefined;
    const incident =
      trapped && isAtHandler
        ? traps.entered(now, { reading, decoder: DECODER }, isNew)
        : isNew && traps.faultHandler(now) !== handler
          ? traps.missedFault(now)
          : undefined;
    if (trapped && handler === undefined) this.stopsWithoutHandler++;
    return incident && this.wants(incident.access?.va ?? incident.pointers?.ip ?? address)
      ? incident
      : undefined;
  }
}
