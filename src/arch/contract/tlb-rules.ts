// What fills and empties a real CPU's TLB, for following a guest one instruction of interest at a time.

import type { Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { Level } from '../radix/level.ts';
import type { Decoder } from './decoder.ts';

/** What an invalidation is sure to drop. A part that is left out restricts nothing. */
export interface FlushScope {
  readonly va?: Va | undefined;
  readonly asid?: number | undefined;
  readonly reachesGlobal: boolean;
  readonly isBroadcast?: boolean;
}

export const EVERYTHING: FlushScope = { reachesGlobal: true };

/** A `load` may change the tables in force, and a `return` may enter user mode. */
export type SiteKind = 'load' | 'invalidation' | 'return';

/** The bytes of code that the rules may look at. */
export const SITE_BYTES = 16;

/** An instruction that is about to run. Registers go by the stub's names. */
export interface Execution {
  readonly code: Buffer;
  readonly ip: Va;
  /** The general ones, and those of `TlbRules.registers`. */
  readonly registers: RegisterValues;
  readonly decoder: Decoder;
}

export interface TlbRules {
  /** Those that select the tables and tell the mode. */
  readonly registers: readonly string[];
  /** Instructions start at multiples of this. */
  readonly alignment: number;
  /** No kernel runs below this physical address. */
  readonly firmwareEnd: bigint;
  /** The instruction that empties the TLB. */
  readonly fullFlush: string;
  /** The registers as the kernel translates by them. A change of `controls` is taken to empty the TLB. */
  translation(registers: RegisterValues): { roots: RegisterValues; controls: RegisterValues };
  /** Firmware's accesses are not translated by the kernel's tables. */
  mode(registers: RegisterValues): 'user' | 'kernel' | 'firmware';
  /** Bytes that only look like such an instruction do no harm. `SITE_BYTES` follow `at`. */
  siteAt(code: Buffer, at: number): SiteKind | undefined;
  /** In doubt it gives more, which can only cost a finding. It may throw `NotFetched`. */
  flushOf(execution: Execution): FlushScope | undefined;
  /** A page that takes several entries goes whole with an invalidation of any of its addresses. */
  readonly flushesWholeGroups?: boolean;
  /** Whether a TLB may hold this valid leaf. Without it, any. */
  mayCache?(entry: bigint, level: Level): boolean;
}
