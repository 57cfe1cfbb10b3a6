// A few lines an exception, with the CPU, the levels, ESR, FAR and ELR, but not the root.

import { getField } from '../../core/field.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import type { LoggedEvent, TrapLog, TrapLogReader } from '../contract/trap-log.ts';
import { abortOf, explainCode } from './faults.ts';
import { ESR } from './registers.ts';
import { accessKindOf, exceptionIn, SYSTEM_CALL } from './trap-kinds.ts';

const RETURN = /^Exception return from .* PC (0x\w+)/;
const OTHER_LINES = /^(?:Illegal exception return|Loaded reset SP|Exception return)/;
/** The statuses below it are those of translation. */
const EXTERNAL_ABORT = 0x10n;

export function eventOf(block: string): LoggedEvent | undefined {
  const number = (pattern: RegExp) =>
    BigInt(/^(?:0x[\da-f]+|\d+)/.exec(pattern.exec(block)?.[1] ?? '')?.[0] ?? 0);
  const [cpu, el, target] = [Number(number(/on CPU (\d+)/)), number(/from EL(\d)/), number(/ to EL(\d)/)];
  const place = { cpu, ip: number(/ELR (0x\w+)/), mode: el === 0n ? 'user' : 'kernel' } as const;
  // What a kernel's hypervisor or monitor takes is not the kernel's affair.
  if (el > 0n && target > el) return undefined;
  if (/\[(?:Virtual )?(?:IRQ|FIQ)\]/.test(block)) return { event: 'interrupt', ...place };
  const esr = number(/ESR 0x\w+\/(0x\w+)/);
  if (getField(esr, ESR.EC) === SYSTEM_CALL) return el === 0n ? { event: 'call', ...place } : undefined;
  const fault = { event: 'fault', ...place, registers: knownOnly({ el: el < 3n ? el : undefined }) } as const;
  if (!abortOf(esr)) {
    const name = exceptionIn(esr);
    return name ? { ...fault, name, code: esr, meaning: '', isOfTables: false } : undefined;
  }
  const code = getField(esr, ESR.FSC);
  const access = { kind: accessKindOf(esr), va: number(/FAR (0x\w+)/) };
  return {
    ...fault,
    name: 'abort',
    code,
    meaning: explainCode(esr),
    access,
    isOfTables: code < EXTERNAL_ABORT,
  };
}

function reader(tell: (event: LoggedEvent) => void): TrapLogReader {
  let block = '';
  return {
    take(line) {
      const returnsTo = RETURN.exec(line)?.[1];
      if (returnsTo) tell({ event: 'return', cpu: undefined, ip: BigInt(returnsTo) });
      if (line.startsWith('Taking exception')) block = line;
      else if (line.startsWith('...')) block += line;
      else return OTHER_LINES.test(line);
      // A call that QEMU serves itself, such as PSCI, never gets this far.
      const event = line.startsWith('...to EL') && eventOf(block);
      if (event) tell(event);
      return true;
    },
  };
}

/** The log has every return, so the guest need not be watched for them. */
export const TRAP_LOG: TrapLog = {
  reader,
  tellsReturns: true,
  resumePoints: () => [],
  hasReturned: () => false,
};
