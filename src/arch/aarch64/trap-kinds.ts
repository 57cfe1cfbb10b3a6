// Arm ARM, "ESR_EL1, Exception Syndrome Register (EL1)".
import type { AccessKind } from '../../core/access.ts';
import { getField, isSet } from '../../core/field.ts';
import { abortOf } from './faults.ts';
import { ESR } from './registers.ts';
import { EXCEPTION_CLASSES } from './syndromes.ts';

export const SYSTEM_CALL = 0x15n;
/** Unknown, floating point, a branch target, illegal state, pointer authentication, and a misaligned pc or sp. */
const UNASKED = [0x00, 0x07, 0x0d, 0x0e, 0x1c, 0x22, 0x26];

/** Cache maintenance reports a write, but needs only the right to read. */
export function accessKindOf(esr: bigint): AccessKind {
  return abortOf(esr)?.isFetch ? 'fetch' : isSet(esr, ESR.WNR) && !isSet(esr, ESR.CM) ? 'write' : 'read';
}

/** The name of an exception that is no abort, and that its instruction did not ask for. */
export function exceptionIn(esr: bigint): string | undefined {
  const exceptionClass = Number(getField(esr, ESR.EC));
  if (esr === 0n || !UNASKED.includes(exceptionClass)) return undefined;
  return exceptionClass === 0 ? 'undefined instruction' : (EXCEPTION_CLASSES[exceptionClass] ?? 'exception');
}
