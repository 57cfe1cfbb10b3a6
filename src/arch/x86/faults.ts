import type { AccessKind, AccessRequest } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { type Cause, type Fault, hasReason } from '../../core/fault.ts';
import { type Field, flag, isSet, meaningsOf } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Incident } from '../contract/incident.ts';
import type { Features } from './features.ts';

export const ERROR = {
  P: flag('P', 0, 'protection', 'not present'),
  W: flag('W', 1, 'write', 'read'),
  U: flag('U', 2, 'user', 'supervisor'),
  RSVD: flag('RSVD', 3, 'reserved bit'),
  ID: flag('I/D', 4, 'fetch'),
  PK: flag('PK', 5, 'protection key'),
  SS: flag('SS', 6, 'shadow stack'),
};

export function explainCode(code: bigint): string {
  const { P, W, U, RSVD, ID, PK, SS } = ERROR;
  const access = meaningsOf(code, [U, isSet(code, ID) ? ID : W]).join(' ');
  const specific = meaningsOf(code, [RSVD, PK, SS]);
  return [access, ...(specific.length > 0 ? specific : meaningsOf(code, [P]))].join(', ');
}

const bitIf = (holds: boolean, { low }: Field) => Number(holds) << low;

export function errorCodeOf(
  causes: readonly Cause[],
  kind: AccessKind,
  user: boolean,
  tellsFetch: boolean,
): number {
  return (
    bitIf(!hasReason(causes, 'not-present', 'bad-address'), ERROR.P) |
    bitIf(kind === 'write', ERROR.W) |
    bitIf(user, ERROR.U) |
    bitIf(hasReason(causes, 'reserved-bit', 'feature-off', 'misaligned-page'), ERROR.RSVD) |
    bitIf(kind === 'fetch' && tellsFetch, ERROR.ID) |
    bitIf(hasReason(causes, 'protection-key'), ERROR.PK)
  );
}

/** A sweep over unmapped memory raises the same few codes a million times. */
const meanings: string[] = [];

/** Intel SDM volume 3A, "Page-Fault Exceptions". */
export function faultOf(
  causes: readonly Cause[],
  { kind, va }: AccessRequest,
  user: boolean,
  features: Features,
): Fault {
  if (hasReason(causes, 'bad-address', 'root-load')) {
    return { name: 'general-protection', code: 0n, meaning: '#GP, not a page fault', causes, registers: {} };
  }
  const code = errorCodeOf(causes, kind, user, features.smep || features.noExecute);
  // Without SMEP or NXE the code has no bit for a fetch, and would be read out as a read.
  const told = code | bitIf(kind === 'fetch', ERROR.ID);
  meanings[told] ??= explainCode(BigInt(told));
  return { name: 'page-fault', code: BigInt(code), meaning: meanings[told], causes, registers: { cr2: va } };
}

/** A page fault that a real guest took. Without SMEP or NXE, a fetch shows only in the address being that of the instruction. */
export function pageFaultIncident(what: string, code: bigint, va: Va, ip: Va | undefined): Incident {
  const kind = isSet(code, ERROR.W) ? 'write' : isSet(code, ERROR.ID) || va === ip ? 'fetch' : 'read';
  const where = ip === undefined ? '' : `, by the instruction at ${hex(ip)}`;
  return {
    headline: `page fault: ${kind} of ${hex(va)}`,
    story: [`${what}: a ${kind} of ${hex(va)} with error code ${hex(code)} (${explainCode(code)})${where}`],
    access: { kind, va },
    registers: { cpl: isSet(code, ERROR.U) ? 3n : 0n },
    pointers: ip === undefined ? {} : { ip },
    code,
  };
}
