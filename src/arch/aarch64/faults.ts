import type { AccessRequest } from '../../core/access.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, meaningOf, setField } from '../../core/field.ts';
import type { Level } from '../radix/level.ts';
import { ESR } from './registers.ts';

/** In the order of their fault status codes, which are four times the index, plus the level. */
const FAULT_NAMES = [
  'address-size-fault',
  'translation-fault',
  'access-flag-fault',
  'permission-fault',
] as const;

type FaultName = (typeof FAULT_NAMES)[number];

/** Takes a bare fault status code or a whole ESR. */
export function explainCode(code: bigint): string {
  const status = Number(getField(code, ESR.FSC));
  const name = FAULT_NAMES[status >> 2]?.replaceAll('-', ' ');
  const other =
    status === 0x21 ? 'alignment fault' : status >> 3 === 2 ? 'external abort' : 'not a translation fault';
  const details = [meaningOf(code, ESR.EC), meaningOf(code, ESR.WNR)];
  return [name ? `${name} at level ${status & 3}` : other, ...details].filter(Boolean).join(', ');
}

/** `level` is where the walk stopped, if it began. */
export function faultOf(
  causes: readonly Cause[],
  { kind, va }: AccessRequest,
  user: boolean,
  level?: Level,
): Fault {
  const name = faultNameOf(causes);
  const levelNumber = level ? 3 - level.height : 0;
  const code = BigInt(FAULT_NAMES.indexOf(name) * 4 + levelNumber);
  const exceptionClass = (kind === 'fetch' ? 0x20n : 0x24n) + (user ? 0n : 1n);
  const esr = setField(code | ESR.IL.mask | (kind === 'write' ? ESR.WNR.mask : 0n), ESR.EC, exceptionClass);
  const meaning = `level ${levelNumber}, ${kind} at EL${user ? 0 : 1}`;
  return { name, code, meaning, causes, registers: { far_el1: va, esr_el1: esr } };
}

function faultNameOf([first]: readonly Cause[]): FaultName {
  switch (first?.reason) {
    case 'address-too-wide':
      return 'address-size-fault';
    case 'not-present':
    case 'malformed-entry':
    case 'bad-address':
    case 'walks-disabled':
      return 'translation-fault';
    case 'not-accessed':
      return 'access-flag-fault';
    default:
      return 'permission-fault';
  }
}
