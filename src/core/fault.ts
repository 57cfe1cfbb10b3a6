import type { Pa, Va } from './address.ts';
import type { RegisterValues } from './registers.ts';
import { READ, type Rights, USER, WRITE } from './rights.ts';
import type { Word } from './word.ts';

/** Why an access failed, or why one succeeded that should not have. */
export type Reason =
  | 'not-present'
  | 'reserved-bit'
  | 'malformed-entry'
  | 'misaligned-page'
  | 'address-too-wide'
  | 'outside-memory'
  | 'bad-address'
  | 'misaligned-access'
  | 'walks-disabled'
  | 'root-load'
  | 'not-readable'
  | 'not-writable'
  | 'not-executable'
  | 'supervisor-only'
  | 'user-page'
  | 'protection-key'
  | 'closed-domain'
  | 'physical-protection'
  | 'private-memory'
  | 'not-accessed'
  | 'not-dirty'
  | 'no-tlb-entry'
  | 'duplicate-tlb-entry'
  | 'feature-off'
  | 'unaligned-root'
  | 'stale-entry'
  | 'write-protect-off'
  | 'user-reaches-tables'
  | 'user-self-map';

/** A table entry by its physical address, or a register or field by name, such as `efer.nxe`. */
export type Culprit = Pa | string;

/** One edit that a remedy is made of. Each can be applied, and written as a command. */
export type Change =
  | ({ readonly kind: 'poke' } & Word)
  | { readonly kind: 'set'; readonly name: string; readonly value: bigint }
  /** It has a `command` where that of a page would not do. */
  | { readonly kind: 'invlpg'; readonly va: Va; readonly command?: string | undefined }
  | { readonly kind: 'tlbload'; readonly operands: Readonly<Record<string, bigint>> };

/** Finds frames for a remedy that has to make a mapping where there is none. */
export interface FrameFinder {
  /** Zeroed memory that nothing uses. */
  spare(size: bigint): Pa | undefined;
  /** The frame that the evidence implies for the faulting page. */
  likely(size: bigint): Pa | undefined;
  /** That frame is a device's. */
  readonly isDevice?: boolean | undefined;
}

export const NO_FRAMES: FrameFinder = { spare: () => undefined, likely: () => undefined };

export interface Cause {
  readonly reason: Reason;
  /** A clause that names the entry or register, the bit, and its consequence. */
  readonly text: string;
  readonly culprits: readonly Culprit[];
  /** The smallest change that removes this cause; empty if no edit can. */
  mend(frames: FrameFinder): readonly Change[];
  /** What lets the kernel into a page that has to stay the user's, where `mend` would take it away. */
  readonly waiver?: Change;
}

export interface Fault {
  /** The architecture's name for the exception, such as `page-fault`. */
  readonly name: string;
  readonly code: bigint;
  /** The code, in words. */
  readonly meaning: string;
  readonly causes: readonly Cause[];
  /** What the hardware records for the handler. */
  readonly registers: RegisterValues;
  /** Set if a second stage raised it: the address that it refused, and whether a table of the guest's lies there. */
  readonly secondStage?: { readonly gpa: Pa; readonly isOnTable: boolean };
}

export function cause(
  reason: Reason,
  text: string,
  culprits: readonly Culprit[],
  ...changes: Change[]
): Cause {
  return { reason, text, culprits, mend: () => changes };
}

export function poke({ pa, size }: Pick<Word, 'pa' | 'size'>, value: bigint): Change {
  return { kind: 'poke', pa, size, value };
}

export function set(name: string, value: bigint): Change {
  return { kind: 'set', name, value };
}

export function hasReason(causes: readonly Cause[], ...reasons: Reason[]): boolean {
  return causes.some((cause) => reasons.includes(cause.reason));
}

export function blameOf(causes: readonly Cause[]): Culprit[] {
  return [...new Set(causes.flatMap(({ culprits }) => culprits))];
}

export function causesText(causes: readonly Cause[]): string {
  return causes.map((cause) => cause.text).join('; ');
}

/** Once a translation has gone astray, what it then stumbles over is told but not blamed. */
export function afterDetour(detours: readonly Cause[], causes: readonly Cause[]): readonly Cause[] {
  return detours.length === 0 ? causes : [...detours, ...causes.map((each) => ({ ...each, culprits: [] }))];
}

export function denialOf(right: Rights): { reason: Reason; forbidden: string } {
  if (right === USER) return { reason: 'supervisor-only', forbidden: 'user access' };
  if (right === WRITE) return { reason: 'not-writable', forbidden: 'writing' };
  if (right === READ) return { reason: 'not-readable', forbidden: 'reading' };
  return { reason: 'not-executable', forbidden: 'execution' };
}
