// A backtrace: by the unwind tables where there are some, and else by frame pointers.
import type { ReadWord } from '../../../arch/contract/calling-convention.ts';
import { ARCHITECTURES } from '../../../arch/index.ts';
import type { Va } from '../../../core/address.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import { trappedIn } from './across-trap.ts';
import { type Activation, type CodeMap, Stack } from './stack.ts';

export const MAX_DEPTH = 64;

export interface Unwound {
  readonly ip: Va;
  /** Within the instruction that matters, which for a caller is the call. */
  readonly lookupAddress: Va;
  /** It, or a frame before it, was found without unwind tables. */
  readonly isGuess: boolean;
}

export interface UnwindOptions {
  /** The first ip follows the instruction of interest, as at an x86 watchpoint. */
  readonly isAfter?: boolean;
  readonly depth?: number;
  /** The registers are those of a trap's handler, and the backtrace wanted is that of the trap. */
  readonly trappedAt?: { readonly ip: Va; readonly sp?: Va | undefined } | undefined;
}

/** Innermost first. `general` is by the stub's names. What `read` throws passes through. */
export function unwind(
  symbols: CodeMap,
  machineName: string,
  general: RegisterValues,
  read: ReadWord,
  { isAfter = false, depth = MAX_DEPTH, trappedAt }: UnwindOptions = {},
): Unwound[] {
  const convention = ARCHITECTURES.find(({ name }) => name === machineName)?.callingConvention?.(general);
  const stack = convention && new Stack(symbols, convention, read);
  const present = stack?.innermost(general);
  const chain = stack && present ? stack.chain(present, trappedAt ? MAX_DEPTH : depth) : [];
  if (!trappedAt) return chain.map((each, index) => unwound(each, isAfter && index === 0));
  const { ip, sp } = trappedAt;
  const trapped = stack && trappedIn(stack, chain, ip, sp);
  const callers = stack && trapped ? stack.chain(trapped, depth).slice(1) : [];
  return [{ ip, lookupAddress: ip, isGuess: false }, ...callers.map((each) => unwound(each, false))];
}

function unwound({ ip, isInterrupted, isGuess }: Activation, isAfter: boolean): Unwound {
  return { ip, lookupAddress: isInterrupted && !isAfter ? ip : ip - 1n, isGuess };
}
