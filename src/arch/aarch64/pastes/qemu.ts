// QEMU's `-d int`, and its `info registers`, which has none of the system registers.

import { logReader } from '../../common/crash-search.ts';
import { takeResetDumps } from '../../common/named-values.ts';
import { hexAfter, knownOnly, latestSections } from '../../common/reading-dumps.ts';
import type { LogFormat, PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { stateRegisters } from '../dumps.ts';
import { eventOf } from '../trap-log.ts';

const LOG: LogFormat = {
  start: /Taking exception \d|Exception return from/g,
  recordOf(text) {
    if (text.startsWith('Exception return'))
      return { event: 'return', ip: hexAfter(text, /PC 0x([\da-f]{1,16})\b/) };
    const event = /with (?:ESR|ELR)/.test(text) ? eventOf(text) : undefined;
    if (!event || event.event === 'triple-fault') return undefined;
    const place = { cpu: Number(event.cpu), ip: event.ip, isOfUser: event.mode === 'user' };
    return { event: event.event === 'fault' ? 'fault' : 'progress', ...place };
  },
  factsOf(text) {
    const [esr, far, elr] = [String.raw`ESR 0x\w+/`, 'FAR ', 'ELR '].map((name) =>
      hexAfter(text, new RegExp(String.raw`with ${name}0x([\da-f]{1,16})\b`)),
    );
    const level = /from EL\d to EL2/.test(text) ? 2 : 1;
    const el = hexAfter(text, /from EL([0-2])/);
    const registers = {
      [`esr_el${level}`]: esr,
      [`far_el${level}`]: far,
      [`elr_el${level}`]: elr,
      ip: elr,
      el,
    };
    return { cpus: [knownOnly(registers)], trap: { source: "by QEMU's log" } };
  },
};

export const QEMU_LOG = logReader(
  "QEMU's `-d int` log",
  LOG,
  /^.*(?:Taking exception \d|Exception return from|(?:\.\.\.|…)(?:with|from|to) ).*$/,
);

const MARK = /\bPSTATE=[\da-f]{8}\b/;
const VALUE = /\b(X\d\d|SP|PC)=([\da-f]{16})\b/g;

export const QEMU_REGISTERS: PasteReader = {
  format: "QEMU's registers",
  tool: 'qemu',
  read(text) {
    const ignored = text.has(MARK) ? takeResetDumps(text) : [];
    const sections = latestSections(text.rest, MARK);
    if (sections.length === 0) return ignored.length > 0 ? { ignored } : undefined;
    text.take(/\b(?:[XQ]\d\d|SP|PC|PSTATE|FPCR)=[\w:]*|CPU#\d+/);
    const general = sections.map(
      (section): Record<string, bigint> =>
        Object.fromEntries(
          [...section.matchAll(VALUE)].map(([, name = '', digits]) => [
            name.toLowerCase().replace(/^x0/, 'x'),
            hexOf(digits),
          ]),
        ),
    );
    const cpus = sections.map((section, cpu) =>
      knownOnly({
        ip: general[cpu]?.pc,
        sp: general[cpu]?.sp,
        ...stateRegisters(hexAfter(section, /\bPSTATE=([\da-f]{8})\b/)),
      }),
    );
    return { cpus, general, ignored };
  },
};
