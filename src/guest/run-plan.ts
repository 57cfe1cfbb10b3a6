import type { GuestReading } from '../arch/contract/guest-profile.ts';
import type { Incident } from '../arch/contract/incident.ts';
import type { Machine } from '../arch/machine.ts';
import type { ElfFile } from '../sources/symbols/elf-file.ts';
import type { Point } from './stub/points.ts';

/** How to run a guest for a stretch. */
export interface RunPlan {
  /** The most valuable first. */
  readonly points: readonly Point[];
  /** Stops after this long in any case. */
  readonly limitMs?: number;
}

export interface TrapOptions {
  /** Those at which the kernel is known to run, less its physical address. */
  readonly offsets?: readonly bigint[];
  /** The file that QEMU has loaded, whose code need not be read from the guest. */
  readonly booted?: ElfFile | undefined;
  /** No log tells of what the trap misses, so it spends more stops on missing nothing. */
  readonly isAlone?: boolean;
}

/** A way to stop a guest at its own faults. Its methods may throw `NotFetched`. */
export interface Trap {
  plan(machine: Machine): RunPlan;
  /** Whether the selected CPU is at the first instruction of a handler. */
  isEntering(machine: Machine): boolean;
  /** The wanted fault that the guest is at, or a trap that must not be run past. */
  caught(before: Machine, now: Machine, trapped: boolean, reading: GuestReading): Incident | undefined;
}
