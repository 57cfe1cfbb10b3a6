// What an architecture knows about its guests under QEMU.

import type { Range, Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { CpuStates } from './cpu-states.ts';
import type { Diagnosis, Incident } from './incident.ts';
import type { MachineView } from './machine-view.ts';

export interface GuestReading {
  /** For each CPU, the registers by their names in `target.xml`. */
  readonly cpus: readonly RegisterValues[];
  /** The output of each of the profile's monitor commands. */
  readonly monitor: ReadonlyMap<string, string>;
}

export interface GuestProfile {
  /** Values of `<architecture>` in `target.xml`. */
  readonly targets: readonly string[];
  /** Registers to read, if the target has them. */
  readonly registers: readonly string[];
  readonly monitorCommands: readonly string[];
  interpret(reading: GuestReading): CpuStates;
  /** Present where a guest can be stopped at its own faults. */
  readonly traps?: GuestTraps;
}

/** Where to stop a guest that has no fault handler yet, so as to see it install one. */
export interface Lookout {
  /** While it stays the same, so do the breakpoints, which are costly to find. */
  readonly key: string;
  breakpoints(): readonly Va[];
  /** A write here means that a kernel has started. */
  readonly watch: Range | undefined;
}

/** These read the guest's memory, so they may throw `NotFetched`. */
export interface GuestTraps {
  /** Where the CPU starts after a reset. */
  readonly resetVector: Va;
  /** The register that holds the address of the last page fault. */
  readonly faultAddress: string;
  faultHandler(machine: MachineView): Va | undefined;
  lookout(machine: MachineView): Lookout;
  /** The fault whose handler the CPU is in; with `entering`, it is at the handler's first instruction. */
  currentFault(machine: MachineView, entering: boolean): Incident | undefined;
  /** The monitor commands whose output helps `tripleFault`. */
  evidenceCommands(machine: MachineView): readonly string[];
  /** What happened to the selected CPU; undefined if it cannot have crashed. */
  tripleFault(machine: MachineView, reading: GuestReading, evidence: string): Diagnosis | undefined;
}
