import type { AccessRequest } from '../../core/access.ts';
import { type Cause, type Fault, hasReason } from '../../core/fault.ts';

const INVALID = { name: 'page-fault', code: 1n, meaning: 'no valid entry' };
/** Only an entry from `tlbload` can lack a right. */
const FORBIDDEN = { name: 'protection-fault', code: 2n, meaning: 'not allowed' };

export function explainCode(code: bigint): string {
  const fault = [INVALID, FORBIDDEN].find((each) => each.code === code);
  return fault ? `${fault.name}: ${fault.meaning}` : 'not a fault of this machine';
}

export function faultOf(causes: readonly Cause[], { va }: AccessRequest): Fault {
  const isForbidden = hasReason(causes, 'not-readable', 'not-writable', 'not-executable');
  return { ...(isForbidden ? FORBIDDEN : INVALID), causes, registers: { badva: va } };
}
