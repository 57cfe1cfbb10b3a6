import type { Incident } from '../arch/contract/incident.ts';
import type { Machine } from '../arch/machine.ts';
import type { Point } from './stub/points.ts';

/** How to run a guest for a stretch. */
export interface RunPlan {
  /** The most valuable first. */
  readonly points: readonly Point[];
  /** Stops after this long in any case. */
  readonly limitMs?: number;
}

/** A way to stop a guest at its own faults. Its methods may throw `NotFetched`. */
export interface Trap {
  plan(machine: Machine): RunPlan;
  /** Whether the selected CPU is at the first instruction of a handler. */
  isEntering(machine: Machine): boolean;
  /** The wanted fault that the guest is at. */
  caught(before: Machine, now: Machine, trapped: boolean): Incident | undefined;
}
