import type { AccessKind, AccessResult } from '../../core/access.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { Incident } from './incident.ts';
import type { MachineView } from './machine-view.ts';

/** The mode that firmware has interrupted. */
export interface Interruption {
  readonly registers: RegisterValues;
  /** Tells the user that the answer is for that mode. */
  readonly remark: string;
}

/** What a real CPU's traps leave behind, and how that compares with the model. */
export interface TrapReader {
  /** The registers that hold a fault's address. */
  readonly faultAddresses: readonly string[];
  /**
   * What the trap registers show. It has an access only if that is a memory fault, and no leftover.
   * `asked` is the one of `faultAddresses` that the user named. It may throw `NotFetched`.
   */
  lastTrap(machine: MachineView, asked?: string): Incident;
  /** The trap loop that the registers show, in which a handler raises the trap that leads to it. */
  loop?(machine: MachineView): Incident | undefined;
  interrupted?(machine: MachineView): Interruption | undefined;
  /** Whether the model's result bears out a guest's code. By default it has to fault with that very code. */
  agrees?(observed: bigint, result: AccessResult, machine: MachineView): boolean;
  /** What a code says of the entries, for when they are not known. */
  implies?(observed: bigint, kind: AccessKind, machine: MachineView): string | undefined;
  /** Whether the CPU is known to be in a state where it may write to read-only pages. */
  writesReadOnly?(machine: MachineView): boolean;
  /** What could raise that code and is not modelled, a clause each. */
  unmodelled(observed: bigint): string[];
  /** Why the CPU translates in a way that the model does not follow at all. */
  blindSpot?(machine: MachineView): string | undefined;
}
