// The last fault of a trap loop is an effect: the record of the cause has been overwritten.
import type { AccessRequest } from '../../core/access.ts';
import type { Doubt } from './question.ts';
import { type Reading, WEIGHT } from './reading.ts';

/** An address below this is no handler or stack that somebody chose. */
const NEAR_NULL = 0x10000n;

/** Whether a reading of the last fault accounts for the loop too. */
export function explainsLoop({ verdict, weight }: Reading, { kind, va }: AccessRequest): boolean {
  if (verdict === 'fine' || verdict === 'unknown' || (verdict === 'access' && kind === 'fetch')) return false;
  return weight >= (va < NEAR_NULL ? WEIGHT.explainsAll : WEIGHT.strong);
}

export function loopDoubt(other: Doubt | undefined): Doubt {
  return {
    text: 'the CPU seems to be in a trap loop, which overwrites the record of the fault that began it',
    remarks: [],
    needs: [
      'the first fault: put `mmudbg run --` before the QEMU command; or, when attached, `guest reset` reboots the guest and stops there',
      ...(other?.needs ?? []),
    ],
    keepsWalk: other?.keepsWalk ?? true,
  };
}
