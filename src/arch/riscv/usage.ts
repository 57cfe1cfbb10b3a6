// Step 7 of "Virtual Address Translation Process", which both stages follow.
import type { AccessKind } from '../../core/access.ts';
import type { Cause } from '../../core/fault.ts';
import { allows, WRITE } from '../../core/rights.ts';
import type { EntryRead } from '../radix/entry.ts';
import { unmarkedLeaf } from './causes.ts';
import { A, D } from './entries.ts';
import type { Features } from './features.ts';

export const USAGE_BITS = A.mask | D.mask;

/** On a hart that sets A and D. */
export function usageOf(isLeaf: boolean, kind: AccessKind): bigint {
  return isLeaf ? (kind === 'write' ? USAGE_BITS : A.mask) : 0n;
}

/** On a hart that faults instead. */
export function usageFaultOf(features: Features, leaf: EntryRead, kind: AccessKind): Cause | undefined {
  if (features.marksInHardware || leaf.decoded.kind !== 'leaf') return undefined;
  // A store to a read-only page fails for lack of W, and D is not to blame.
  const writes = kind === 'write' && allows(leaf.decoded.grants, WRITE);
  const lacking = (writes ? USAGE_BITS : A.mask) & ~leaf.value;
  return lacking ? unmarkedLeaf(leaf, lacking & A.mask ? 'not-accessed' : 'not-dirty', lacking) : undefined;
}
