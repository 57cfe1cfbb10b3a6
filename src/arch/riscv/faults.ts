import type { AccessRequest } from '../../core/access.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { modeName, PRIVILEGE } from './registers.ts';

const FAULTS = {
  page: {
    fetch: { name: 'instruction-page-fault', code: 12n },
    read: { name: 'load-page-fault', code: 13n },
    write: { name: 'store-page-fault', code: 15n },
  },
  guest: {
    fetch: { name: 'instruction-guest-page-fault', code: 20n },
    read: { name: 'load-guest-page-fault', code: 21n },
    write: { name: 'store-guest-page-fault', code: 23n },
  },
  access: {
    fetch: { name: 'instruction-access-fault', code: 1n },
    read: { name: 'load-access-fault', code: 5n },
    write: { name: 'store-access-fault', code: 7n },
  },
};

const OTHER_CODES: Readonly<Record<string, string>> = {
  0: 'misaligned instruction address',
  1: 'instruction access fault: PMP, or no memory there',
  4: 'misaligned load',
  5: 'load access fault: PMP, or no memory there',
  6: 'misaligned store',
  7: 'store access fault: PMP, or no memory there',
};

export function explainCode(code: bigint): string {
  const fault = [FAULTS.page, FAULTS.guest]
    .flatMap((family) => Object.values(family))
    .find((candidate) => candidate.code === code);
  return fault?.name.replaceAll('-', ' ') ?? OTHER_CODES[String(code)] ?? 'not a memory fault';
}

/** What decides which mode takes a trap. */
export interface TrapRoute {
  readonly priv: bigint;
  /** Where it is not known, firmware is taken to hand every fault to S-mode. */
  readonly medeleg: bigint | undefined;
}

/** "Machine Trap Delegation Registers": a trap never goes to a lower mode. `privilege` is that of the access, after MPRV. */
export function faultOf(
  family: keyof typeof FAULTS,
  causes: readonly Cause[],
  { kind, va }: AccessRequest,
  privilege: bigint,
  { priv, medeleg }: TrapRoute,
): Fault {
  const { name, code } = FAULTS[family][kind];
  const isDelegated = priv !== PRIVILEGE.m && (medeleg === undefined || ((medeleg >> code) & 1n) === 1n);
  const registers: Fault['registers'] = isDelegated
    ? { scause: code, stval: va }
    : { mcause: code, mtval: va };
  return { name, code, meaning: `${kind} in ${modeName(privilege)}`, causes, registers };
}
