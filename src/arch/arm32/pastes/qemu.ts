// QEMU's `-d int`, and its `info registers`, which has none of the system registers.
import { logReader } from '../../common/crash-search.ts';
import { takeResetDumps } from '../../common/named-values.ts';
import { hexAfter, knownOnly, latestSections } from '../../common/reading-dumps.ts';
import type { LogFormat, PasteReader } from '../../contract/paste.ts';
import { GENERAL, stateRegisters } from '../dumps.ts';
import { abortIn, eventOf, RETURN } from '../trap-log.ts';

const LOG: LogFormat = {
  start: /Taking exception \d|Exception return from AArch32/g,
  recordOf(text) {
    if (text.startsWith('Exception return')) return { event: 'return', ip: hexAfter(text, RETURN) };
    const event = eventOf(text);
    // Only the record of an abort shows that it is not AArch64's.
    if (!event || event.event === 'triple-fault' || (event.event === 'fault' && !event.access))
      return undefined;
    const kind = event.event === 'fault' ? 'fault' : 'progress';
    return { event: kind, cpu: Number(event.cpu), ip: event.ip, isOfUser: event.mode === 'user' };
  },
  factsOf(text) {
    const { isFetch, fsr, va } = abortIn(text) ?? {};
    const registers = isFetch ? { ifsr: fsr, ifar: va, ip: va } : { dfsr: fsr, dfar: va };
    return {
      cpus: [knownOnly({ ...registers, pl: /from EL0/.test(text) ? 0n : 1n })],
      trap: { source: "by QEMU's log", kind: isFetch ? 'fetch' : undefined },
    };
  },
};

export const QEMU_LOG = logReader(
  "QEMU's `-d int` log",
  LOG,
  /^.*(?:Taking exception \d|Exception return from|AArch32 mode switch|(?:\.\.\.|…)(?:with|from) ).*$/,
);

const MARK = /\bPSR=([\da-f]{8}) [N-][Z-][C-][V-] [AT]\b/;

export const QEMU_REGISTERS: PasteReader = {
  format: "QEMU's registers",
  tool: 'qemu',
  read(text) {
    if (!text.has(MARK)) return undefined;
    const ignored = takeResetDumps(text);
    const general = latestSections(text.rest, MARK).map((section) => {
      const numbered = (index: number) =>
        hexAfter(section, new RegExp(String.raw`\bR${String(index).padStart(2, '0')}=([\da-f]{8})\b`));
      return knownOnly({
        ...Object.fromEntries(GENERAL.map((name, index) => [name, numbered(index)])),
        cpsr: hexAfter(section, MARK),
      });
    });
    text.take(/\b(?:[Rsd]\d\d|PSR)=\w*|FPSCR: \w+|CPU#\d+/);
    return general.length > 0 ? { cpus: general.map(stateRegisters), general, ignored } : { ignored };
  },
};
