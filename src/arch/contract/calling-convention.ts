// What an unwinder has to know of a machine. Registers go by their DWARF numbers.
import type { Va } from '../../core/address.ts';
import type { WordSize } from '../../core/word.ts';

/** Undefined where there is nothing to read. */
export type ReadWord = (va: Va, size: WordSize) => bigint | undefined;

/** Whether the frame pointer is the running function's own, or still or again its caller's. */
export type FrameStage =
  | { readonly isBuilt: true }
  /** `depth` is how far the stack pointer is below the caller's, if that can be told. `isLeaving`: the code ahead returns as things are. */
  | { readonly isBuilt: false; readonly depth?: bigint; readonly isLeaving?: boolean };

export interface CallingConvention {
  readonly wordSize: 4 | 8;
  /** For each register, the names that the stub may give it. */
  readonly names: readonly (readonly string[])[];
  readonly ipNames: readonly string[];
  readonly sp: number;
  readonly fp: number;
  /** Where a call puts the return address, if not on the stack. */
  readonly link?: number;
  /** Those that a function gives back unchanged. */
  readonly preserved: readonly number[];
  /** Offsets from the frame pointer: where the caller's and the return address are kept, and the caller's stack pointer. */
  readonly record: { readonly fp: bigint; readonly returnAddress: bigint; readonly sp?: bigint };
  /** A leaf may save only the frame pointer, in the return address's place. */
  readonly hasShortRecords?: boolean;
  /** Takes the signature off a saved return address. */
  unsigned?(returnAddress: bigint): Va;
  /** The target of the call that returns to an address. Undefined if no call does. */
  callBefore(code: ReadWord, returnAddress: Va): Va | 'indirect' | undefined;
  /** Undefined if the code does not show it. `start` is that of the function, where known. */
  stageAt(code: ReadWord, ip: Va, start: Va | undefined): FrameStage | undefined;
}
