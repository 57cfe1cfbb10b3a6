import type { AccessRequest } from '../../core/access.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { getField, meaningOf, setField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Level } from '../radix/level.ts';
import { nameIn, type Regime } from './regime.ts';
import { ESR } from './registers.ts';
import { ALIGNMENT_FAULT, EXCEPTION_CLASSES, FAULT_STATUSES } from './syndromes.ts';

/** The status at level 0, to which a level is added. Only the first two can happen at level -1. */
const STATUSES = {
  'address-size-fault': 0x0,
  'translation-fault': 0x4,
  'access-flag-fault': 0x8,
  'permission-fault': 0xc,
};

type FaultName = keyof typeof STATUSES | 'alignment-fault';

/** What an exception class says, if it is an abort's. */
export function abortOf(
  esr: bigint,
): { readonly isFetch: boolean; readonly isFromBelow: boolean } | undefined {
  const exceptionClass = Number(getField(esr, ESR.EC));
  if (![0x20, 0x21, 0x24, 0x25].includes(exceptionClass)) return undefined;
  return { isFetch: exceptionClass < 0x24, isFromBelow: exceptionClass % 2 === 0 };
}

/** Takes a bare fault status code or a whole ESR. */
export function explainCode(code: bigint): string {
  const exceptionClass = Number(getField(code, ESR.EC));
  if (exceptionClass !== 0 && !abortOf(code))
    return `not an abort: ${EXCEPTION_CLASSES[exceptionClass] ?? `exception class ${hex(exceptionClass)}`}`;
  const status = Number(getField(code, ESR.FSC));
  const details = [ESR.EC, ESR.WNR, ESR.S1PTW, ESR.CM, ESR.FNV].map((field) => meaningOf(code, field));
  return [FAULT_STATUSES[status] ?? `reserved fault status ${hex(status)}`, ...details]
    .filter(Boolean)
    .join(', ');
}

/** `level` is where the walk stopped, if it began. */
export function faultOf(
  causes: readonly Cause[],
  { kind, va }: AccessRequest,
  regime: Regime,
  user: boolean,
  level?: Level,
): Fault {
  const name = faultNameOf(causes);
  const levelNumber = level ? 3 - level.height : 0;
  const code = BigInt(statusOf(name, levelNumber));
  const exceptionClass = (kind === 'fetch' ? 0x20n : 0x24n) + (user ? 0n : 1n);
  const esr = setField(code | ESR.IL.mask | (kind === 'write' ? ESR.WNR.mask : 0n), ESR.EC, exceptionClass);
  const meaning = `${name === 'alignment-fault' ? '' : `level ${levelNumber}, `}${kind} at EL${user ? 0 : regime.level}`;
  return {
    name,
    code,
    meaning,
    causes,
    registers: { [nameIn(regime, 'far')]: va, [nameIn(regime, 'esr')]: esr },
  };
}

function statusOf(name: FaultName, level: number): number {
  if (name === 'alignment-fault') return ALIGNMENT_FAULT;
  if (level < 0) return name === 'address-size-fault' ? 0x29 : 0x2b;
  return STATUSES[name] + level;
}

function faultNameOf([first]: readonly Cause[]): FaultName {
  switch (first?.reason) {
    case 'misaligned-access':
      return 'alignment-fault';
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
