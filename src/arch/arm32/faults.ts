// Armv7-A ARM, B3.13.3 and B3.13.4: DFSR and IFSR, in the short format and in LPAE's.
import type { AccessKind, AccessRequest } from '../../core/access.ts';
import { bits } from '../../core/bits.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { flag, isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { Level } from '../radix/level.ts';
import { domainIn } from './causes.ts';

export const FSR = {
  CM: flag('CM', 13, 'cache maintenance'),
  WNR: flag('WnR', 11, 'write'),
  LPAE: flag('LPAE', 9, 'long format'),
};

/** The short status at levels 1 and 2, and the long one to which the level is added. */
const STATUSES = {
  'translation-fault': { short: [0x5, 0x7], long: 0x4 },
  'access-flag-fault': { short: [0x3, 0x6], long: 0x8 },
  'domain-fault': { short: [0x9, 0xb], long: undefined },
  'permission-fault': { short: [0xd, 0xf], long: 0xc },
};
type FaultName = keyof typeof STATUSES;

const [SHORT_ALIGNMENT, LONG_ALIGNMENT] = [0x1, 0x21];
/** FS has its top bit in bit 10, and is left so. */
const SHORT_OTHERS: Readonly<Record<number, string>> = {
  [SHORT_ALIGNMENT]: 'alignment fault',
  2: 'debug event',
  4: 'fault on instruction cache maintenance',
  8: 'external abort',
  12: 'external abort on the walk at level 1',
  14: 'external abort on the walk at level 2',
  1024: 'TLB conflict abort',
  1030: 'asynchronous external abort',
  1032: 'asynchronous parity error',
  1033: 'parity error',
};
const LONG_OTHERS: Readonly<Record<number, string>> = {
  16: 'external abort',
  17: 'asynchronous external abort',
  21: 'external abort on the walk at level 1',
  22: 'external abort on the walk at level 2',
  23: 'external abort on the walk at level 3',
  24: 'parity error',
  25: 'asynchronous parity error',
  [LONG_ALIGNMENT]: 'alignment fault',
  34: 'debug event',
  48: 'TLB conflict abort',
};

/** The status in a whole DFSR or IFSR, in the form of a `Fault`'s code. */
export const codeIn = (fsr: bigint) => fsr & (isSet(fsr, FSR.LPAE) ? 0x3fn : 0x40fn);

/** Undefined unless the code is that of a fault of the tables. */
export function tableFaultOf(code: bigint, isLong: boolean): { name: FaultName; level: number } | undefined {
  for (const [name, { short, long }] of Object.entries(STATUSES)) {
    const level = isLong ? Number(code) - (long ?? Number.NaN) : short.indexOf(Number(code)) + 1;
    if (level >= 1 && level <= 3) return { name: name as FaultName, level };
  }
  return undefined;
}

export function statusText(code: bigint, isLong: boolean): string | undefined {
  const fault = tableFaultOf(code, isLong);
  return fault
    ? `${fault.name.replaceAll('-', ' ')} at level ${fault.level}`
    : (isLong ? LONG_OTHERS : SHORT_OTHERS)[Number(code)];
}

export const isOfTables = (fsr: bigint) => tableFaultOf(codeIn(fsr), isSet(fsr, FSR.LPAE)) !== undefined;
export const isDebugEvent = (fsr: bigint) => statusText(codeIn(fsr), isSet(fsr, FSR.LPAE)) === 'debug event';

/** Cache maintenance reports a write, but needs only the right to read. */
export function accessKindOf(fsr: bigint, isFetch: boolean): AccessKind {
  return isFetch ? 'fetch' : isSet(fsr, FSR.WNR) && !isSet(fsr, FSR.CM) ? 'write' : 'read';
}

export function explainFsr(fsr: bigint): string {
  const [code, isLong] = [codeIn(fsr), isSet(fsr, FSR.LPAE)];
  return [
    statusText(code, isLong) ?? `reserved status ${hex(code)}`,
    tableFaultOf(code, isLong)?.name === 'domain-fault' && `domain ${bits(fsr, 7, 4)}`,
    ...[FSR.WNR, FSR.CM].map((field) => isSet(fsr, field) && field.meaning),
  ]
    .filter(Boolean)
    .join(', ');
}

/** Takes a whole DFSR or IFSR. A bare status does not show its format, so it gets both readings. */
export function explainCode(code: bigint): string {
  const [short, long] = [statusText(codeIn(code), false), statusText(code, true)];
  if (!long) return code < 0x10n && short ? short : explainFsr(code);
  return !short || short === long ? long : `${short}; under LPAE, ${long}`;
}

function faultNameOf(first: Cause | undefined): FaultName {
  if (first && domainIn(first) !== undefined) return 'domain-fault';
  if (first?.reason === 'not-accessed') return 'access-flag-fault';
  return ['not-present', 'malformed-entry', 'bad-address', 'walks-disabled'].includes(first?.reason ?? '')
    ? 'translation-fault'
    : 'permission-fault';
}

/** `level` is where the walk stopped, if it began. */
export function faultOf(
  causes: readonly Cause[],
  { kind, va }: AccessRequest,
  isLong: boolean,
  user: boolean,
  level?: Level,
): Fault {
  const [first] = causes;
  const isUnaligned = first?.reason === 'misaligned-access';
  const name = faultNameOf(first);
  const number = level ? (isLong ? 3 : 2) - level.height : 1;
  const { short, long = 0 } = STATUSES[name];
  const [ifShort, ifLong] = isUnaligned
    ? [SHORT_ALIGNMENT, LONG_ALIGNMENT]
    : [short[number - 1] ?? 0, long + number];
  const code = BigInt(isLong ? ifLong : ifShort);
  const domain = BigInt((first && domainIn(first)) ?? 0);
  const fsr = code | (isLong ? FSR.LPAE.mask : 0n);
  return {
    name: isUnaligned ? 'alignment-fault' : name,
    code,
    meaning: `${isUnaligned ? '' : `level ${number}, `}${kind} at PL${user ? 0 : 1}`,
    causes,
    registers:
      kind === 'fetch'
        ? { ifar: va, ifsr: fsr }
        : { dfar: va, dfsr: fsr | (domain << 4n) | (kind === 'write' ? FSR.WNR.mask : 0n) },
  };
}
