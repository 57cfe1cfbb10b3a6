// What an architecture knows about its guests under QEMU.

import type { Range, Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { CpuStates } from './cpu-states.ts';
import type { Decoder } from './decoder.ts';
import type { GuestReading } from './guest-reading.ts';
import type { Diagnosis, Incident } from './incident.ts';
import type { MachineView } from './machine-view.ts';
import type { TlbRules } from './tlb-rules.ts';
import type { TrapLog } from './trap-log.ts';

export type { GuestReading };

export interface GuestProfile {
  /** Values of `<architecture>` in `target.xml`. */
  readonly targets: readonly string[];
  /** Registers to read, if the target has them. */
  readonly registers: readonly string[];
  /** The general registers, which are read too. */
  readonly general: readonly string[];
  /** Those of both lists that tell where a CPU runs, and where its traps arrive. Without it, all do. */
  readonly steering?: readonly string[];
  readonly monitorCommands: readonly string[];
  /** Monitor commands whose answers never change, so that they are asked once. */
  readonly properties: readonly string[];
  interpret(reading: GuestReading): CpuStates;
  readonly log: TrapLog;
  readonly tlb: TlbRules;
  /** Tells by its first four bytes whether an instruction may load a register. Undefined if that is not known. */
  loaderOf(register: string): ((instruction: number) => boolean) | undefined;
  /** Whether the selected CPU waits for ever with interrupts off, as after a panic. It may throw `NotFetched`. */
  isHung(machine: MachineView, reading: GuestReading): boolean;
  /** A guest is stopped at its faults in one of these two ways. */
  readonly traps?: GuestTraps;
  readonly vectors?: GuestVectors;
}

/** For machines whose traps of all kinds arrive at a few addresses, which registers hold. */
export interface GuestVectors {
  /** Where the selected CPU's faults arrive. */
  entries(machine: MachineView): readonly Va[];
  /** For a CPU at one of its entries. */
  isFromUser(machine: MachineView): boolean;
  /** Instructions start at multiples of this. */
  readonly alignment: number;
  /** The one of them that is firmware's, and of no interest once that hands faults on. */
  firmwareEntry?(machine: MachineView): Va;
  /** What an instruction writes, if that is a vector or the register that turns translation on. */
  writes(instruction: number): 'vector' | 'firmware-vector' | 'translation' | undefined;
  /** The registers that QEMU clears at power-on, but not at a reset. */
  readonly survivingReset?: readonly string[];
  /** The general registers that a trap replaces with its handler's, so that the stub no longer shows them. */
  readonly banked?: readonly string[];
  /** Where in RAM boot loaders put a kernel. */
  readonly loadOffsets: readonly bigint[];
  /** The exception that the selected CPU is just entering its handler for. Calls and interrupts count only `ofAnyKind`. */
  arriving(machine: MachineView, ofAnyKind?: boolean): Incident | undefined;
}

/** Of the general registers in a handler, those that are still the interrupted code's. */
export function withoutBanked(general: RegisterValues, vectors: GuestVectors | undefined): RegisterValues {
  return Object.fromEntries(Object.entries(general).filter(([name]) => !vectors?.banked?.includes(name)));
}

/** Where to stop a guest that has no fault handler yet, so as to see it install one. */
export interface Lookout {
  /** While it stays the same, so do the breakpoints, which are costly to find. */
  readonly key: string;
  breakpoints(): readonly Va[];
  /** A write here means that a kernel has started. */
  readonly watch: Range | undefined;
}

/** What is known of a guest beyond its machine. */
export interface Evidence {
  readonly reading: GuestReading;
  readonly decoder: Decoder;
}

/** These read the guest's memory, so they may throw `NotFetched`. */
export interface GuestTraps {
  /** Where the CPU starts after a reset. */
  readonly resetVector: Va;
  /** The register that holds the address of the last page fault. */
  readonly faultAddress: string;
  faultHandler(machine: MachineView): Va | undefined;
  /** Those of the exceptions that a kernel's mistakes with memory raise in place of a page fault. */
  otherHandlers(machine: MachineView): readonly Va[];
  lookout(machine: MachineView): Lookout;
  /** What has brought the CPU to a handler's first instruction. `isNew` says that the fault address has just changed. */
  entered(machine: MachineView, evidence: Evidence, isNew: boolean): Incident | undefined;
  /** The page fault whose handler the CPU has run on in. */
  missedFault(machine: MachineView): Incident | undefined;
  /** The exception other than a page fault in whose handler the CPU seems to have come to rest. */
  restingException(machine: MachineView): Incident | undefined;
  /** What happened to the selected CPU; undefined if it cannot have crashed. */
  tripleFault(machine: MachineView, evidence: Evidence): Diagnosis | undefined;
}
