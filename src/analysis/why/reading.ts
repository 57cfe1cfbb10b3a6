import type { Pa } from '../../core/address.ts';
import type { Change, Culprit } from '../../core/fault.ts';

export type Verdict = 'fine' | 'tables' | 'register' | 'access' | 'stale' | 'unknown';

/** One way to make sense of an access. */
export interface Reading {
  readonly verdict: Verdict;
  /** The mistake, as a clause. */
  readonly text: string;
  readonly weight: number;
  /** Whom it blames, if not those that stopped the walk. */
  readonly blame?: readonly Culprit[];
  /** The start of its fix. The reading is dropped unless they lead to a success. */
  readonly changes?: readonly Change[];
  /** The frame that the evidence implies for the address. */
  readonly frame?: Pa;
  /** That frame is a device's, to be mapped uncached. */
  readonly isDevice?: boolean | undefined;
  /** Its changes are the whole fix, or it has none: mending what stopped the walk would contradict it. */
  readonly isFinal?: boolean;
}

/** How far the evidence goes. Below `certain`, the best reading of another verdict is given too. */
export const WEIGHT = {
  /** The code, the stack and the vectors all make sense under it. */
  explainsAll: 100,
  certain: 90,
  strong: 80,
  likely: 70,
  fair: 55,
  plausible: 40,
  possible: 25,
} as const;

export function badAccess(weight: number, text: string): Reading {
  return { verdict: 'access', text, weight, isFinal: true };
}
