import type { AccessRequest } from '../../core/access.ts';
import type { Cause, Fault } from '../../core/fault.ts';

const FAULTS = {
  fetch: { name: 'instruction-page-fault', code: 12n },
  read: { name: 'load-page-fault', code: 13n },
  write: { name: 'store-page-fault', code: 15n },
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
  const fault = Object.values(FAULTS).find((candidate) => candidate.code === code);
  return fault?.name.replaceAll('-', ' ') ?? OTHER_CODES[String(code)] ?? 'not a memory fault';
}

/** `privilege` is in words: `in S-mode`. */
export function faultOf(causes: readonly Cause[], { kind, va }: AccessRequest, privilege: string): Fault {
  const { name, code } = FAULTS[kind];
  return { name, code, meaning: `${kind} ${privilege}`, causes, registers: { scause: code, stval: va } };
}
