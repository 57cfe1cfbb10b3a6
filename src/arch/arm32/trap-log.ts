// A few lines an exception, with the CPU, the level, FSR and FAR. The instruction's address is not among them.
import { hexAfter } from '../common/reading-dumps.ts';
import type { LoggedEvent, TrapLog, TrapLogReader } from '../contract/trap-log.ts';
import { accessKindOf, codeIn, explainFsr, isDebugEvent, isOfTables } from './faults.ts';

export const RETURN = /Exception return from AArch32 \w+ to \w+ PC 0x([\da-f]{1,8})\b/;
const OTHER_LINES = /^(?:AArch32 mode switch|Illegal AArch32 mode switch|Exception return)/;

export function abortIn(block: string) {
  const [, side, fsr, far] = /with ([DI])FSR (0x[\da-f]{1,8}) [DI]FAR (0x[\da-f]{1,8})\b/.exec(block) ?? [];
  return fsr && far ? { isFetch: side === 'I', fsr: BigInt(fsr), va: BigInt(far) } : undefined;
}

/** Undefined until the block is whole. */
export function eventOf(block: string): LoggedEvent | undefined {
  const [, from, to] = /from EL(\d) to EL(\d)/.exec(block) ?? [];
  // What a kernel's hypervisor takes is not the kernel's affair.
  if (!from || to === '2') return undefined;
  const cpu = Number(/on CPU (\d+)/.exec(block)?.[1] ?? 0);
  const place = { cpu, mode: from === '0' ? 'user' : 'kernel' } as const;
  if (/\[(?:Virtual )?(?:IRQ|FIQ)\]/.test(block)) return { event: 'interrupt', ...place };
  if (block.includes('[SVC]')) return from === '0' ? { event: 'call', ...place } : undefined;
  const fault = {
    event: 'fault',
    ...place,
    ip: undefined,
    registers: { pl: from === '0' ? 0n : 1n },
  } as const;
  if (block.includes('[Undefined Instruction]'))
    return { ...fault, name: 'undefined instruction', code: undefined, meaning: '', isOfTables: false };
  const abort = abortIn(block);
  if (!abort || isDebugEvent(abort.fsr)) return undefined;
  const { isFetch, fsr, va } = abort;
  return {
    ...fault,
    ip: isFetch ? va : undefined,
    name: isFetch ? 'prefetch abort' : 'data abort',
    code: codeIn(fsr),
    meaning: explainFsr(fsr),
    access: { kind: accessKindOf(fsr, isFetch), va },
    isOfTables: isOfTables(fsr),
  };
}

function reader(tell: (event: LoggedEvent) => void): TrapLogReader {
  let block = '';
  return {
    take(line) {
      const ip = hexAfter(line, RETURN);
      if (ip !== undefined) tell({ event: 'return', cpu: undefined, ip });
      if (line.startsWith('Taking exception')) block = line;
      else if (line.startsWith('...')) block &&= block + line;
      else return OTHER_LINES.test(line);
      const event = eventOf(block);
      if (event) tell(event);
      if (event) block = '';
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
