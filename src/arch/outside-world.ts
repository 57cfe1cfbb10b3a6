// What an architecture knows about its state in other programs: QEMU's cores, its monitor and its GDB stub.
import type { AccessKind } from '../core/access.ts';
import type { Range, Va } from '../core/address.ts';
import type { RegisterValues } from '../core/registers.ts';
import type { Machine } from './machine.ts';
import type { OperandValue } from './operands.ts';

/** Something that went wrong in a real guest. */
export interface Incident {
  /** A few words for the status line. */
  readonly headline: string;
  /** What is known of it, and what is only inferred. */
  readonly story: readonly string[];
  /** The access at fault, where that can be told. */
  readonly access?: { readonly kind: AccessKind; readonly va: Va } | undefined;
  /** The registers as they were for that access, where the CPU has changed them since. */
  readonly registers?: RegisterValues;
}

export interface Diagnosis extends Incident {
  /** Of several CPUs, the one with the weightiest evidence is blamed. */
  readonly weight: number;
}

export interface CpuStates {
  readonly cpus: readonly RegisterValues[];
  /** The CPU to open on, where some have no MMU. */
  readonly firstWithMmu?: number;
  /** Options of `machine` that follow from the source. */
  readonly options?: Readonly<Record<string, OperandValue | undefined>>;
  /** What had to be assumed, for the user to know. */
  readonly assumptions: readonly string[];
  readonly incident?: Incident;
}

export interface ElfNote {
  readonly name: string;
  readonly type: number;
  readonly data: DataView;
}

export interface ElfCore {
  readonly machine: number;
  readonly wide: boolean;
  readonly notes: readonly ElfNote[];
  /** The end of its highest segment. */
  readonly top: bigint;
}

/** Each method returns undefined for another architecture's data. */
export interface DumpReader {
  fromCore(core: ElfCore): CpuStates | undefined;
  /** The monitor's `info registers`. */
  fromRegisterText(text: string): CpuStates | undefined;
  /** The first page fault in a stretch of a `-d int` log. */
  fromInterruptLog?(text: string): CpuStates | undefined;
}

/** The descriptors of the per-CPU `NT_PRSTATUS` notes that are long enough to hold `size` bytes. */
export function statusNotes({ notes }: ElfCore, size: number): DataView[] {
  return notes
    .filter(({ name, type, data }) => name === 'CORE' && type === 1 && data.byteLength >= size)
    .map(({ data }) => data);
}

/** The text of each CPU in the output of `info registers`. */
export function cpuSections(text: string, marker: RegExp): string[] {
  return text.split(/CPU#\d+/).filter((section) => marker.test(section));
}

/** The hex number that a pattern's first group captures. */
export function hexAfter(text: string, pattern: RegExp): bigint | undefined {
  const digits = pattern.exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

export function knownOnly(values: Readonly<Record<string, bigint | undefined>>): RegisterValues {
  return Object.fromEntries(
    Object.entries(values).filter((pair): pair is [string, bigint] => pair[1] !== undefined),
  );
}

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
  faultHandler(machine: Machine): Va | undefined;
  lookout(machine: Machine): Lookout;
  /** The fault whose handler the CPU is in; with `entering`, it is at the handler's first instruction. */
  currentFault(machine: Machine, entering: boolean): Incident | undefined;
  /** The monitor commands whose output helps `tripleFault`. */
  evidenceCommands(machine: Machine): readonly string[];
  /** What happened to the selected CPU; undefined if it cannot have crashed. */
  tripleFault(machine: Machine, reading: GuestReading, evidence: string): Diagnosis | undefined;
}
