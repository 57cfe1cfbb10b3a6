// What people paste when they ask for help, and how an architecture reads it.
import type { AccessKind } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { CpuStates } from './cpu-states.ts';
import type { Incident } from './incident.ts';
import type { MachineView } from './machine-view.ts';
import type { PasteText } from './paste-text.ts';

/** Where the user can be sent for the next fact. */
export type Tool = 'qemu' | 'gdb' | 'bochs' | 'windbg' | 'virtualbox';

export interface PastedBytes {
  readonly pa: Pa;
  readonly bytes: Uint8Array;
  /** The bytes repeat for this long. */
  readonly length?: bigint;
}

/** The entries on the way to one address, root first. Where they lie follows from the root. */
export interface PastedWalk {
  readonly va: Va;
  readonly entries: readonly bigint[];
  /** The levels above the first entry. */
  readonly skipped?: number;
}

/** A line of a tool's own summary of the tables. */
export interface ListedRange {
  readonly va: Va;
  readonly size: bigint;
  readonly pa?: Pa | undefined;
  /** As `rwxu`, with a dash for a right that it lacks and `?` for one that is not told. Undefined if it is unmapped. */
  readonly rights: string | undefined;
  /** It is what the entries of one walk amount to, where their root is not known. */
  readonly isOfWalk?: boolean;
}

/** The trap that a paste reports. What it leaves out is in the registers, or is not known. */
export interface ReportedTrap {
  /** `by the oops`. */
  readonly source: string;
  readonly va?: Va | undefined;
  readonly ip?: Va | undefined;
  readonly kind?: AccessKind | undefined;
  readonly code?: bigint | undefined;
  /** Where exceptions are numbered apart from their codes. */
  readonly vector?: number | undefined;
  /** The CPU gave up. */
  readonly isFatal?: boolean;
  /** What else is known of it, a clause each. */
  readonly story?: readonly string[];
}

/** What one reader has found. */
export interface Facts {
  readonly cpus?: readonly RegisterValues[];
  readonly general?: readonly RegisterValues[];
  /** Registers that the text implies without giving them. */
  readonly implied?: RegisterValues;
  readonly memory?: readonly PastedBytes[];
  readonly walks?: readonly PastedWalk[];
  readonly ranges?: readonly ListedRange[];
  readonly trap?: ReportedTrap | undefined;
  /** The accesses that it asks about, as the lines of a program. */
  readonly program?: readonly string[];
  /** It describes a machine of its own, and so adds to no other. */
  readonly isSelfContained?: boolean;
  readonly assumptions?: readonly string[];
  /** What it saw and left out, each with the reason. */
  readonly ignored?: readonly string[];
  /** They count only if nothing else gives registers. */
  readonly isLastResort?: boolean;
}

/** One record of a log of traps. */
export interface LogRecord {
  /** `progress` is a sign of life, a `return` leads back to `ip`, and at the `end` the CPU gives up. */
  readonly event: 'fault' | 'progress' | 'return' | 'end';
  readonly cpu?: number;
  readonly ip?: Va | undefined;
  readonly sp?: Va | undefined;
  readonly isOfUser?: boolean;
  /** It arose while the CPU was delivering the one before. */
  readonly isInDelivery?: boolean;
}

/** A log may be gigabytes long, so it is read a record at a time. */
export interface LogFormat {
  /** Matches the first words of every record. It has the flag `g`. */
  readonly start: RegExp;
  recordOf(text: string, previous: string): LogRecord | undefined;
  factsOf(text: string): Facts & { readonly trap: ReportedTrap };
}

export interface PasteReader {
  /** `a Bochs log`. */
  readonly format: string;
  readonly tool?: Tool;
  readonly log?: LogFormat;
  /** Takes what is its own out of the text. Undefined if there is nothing. */
  read(text: PasteText): Facts | undefined;
}

export interface PasteKit {
  /** Each sees what those before it have left, and yields to them. */
  readonly readers: readonly PasteReader[];
  /** What shows the registers of translation. A tool that cannot is left out. */
  registerCommands(machine: MachineView): Partial<Record<Tool, string>> & { readonly gdb: string };
  /** Where the next fact is found, if not in any tool. */
  readonly ownSources?: { readonly registers: string; word(pa: Pa): string };
  /** Adds what has to be assumed for a walk. `known` is from earlier pastes. */
  complete(facts: Facts, known: RegisterValues): CpuStates;
  /** The trouble that the pastes so far show, if any. */
  incidentOf(machine: MachineView, trap: ReportedTrap | undefined): Incident | undefined;
}
