// `-d int`: for each event a line with its vector, and then the registers.
import { logReader } from '../../common/crash-search.ts';
import { hexAfter, knownOnly } from '../../common/reading-dumps.ts';
import type { LogFormat, LogRecord } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { PAGE_FAULT } from '../descriptor-tables.ts';
import { fromRegisterSection, generalIn } from '../dumps.ts';
import { ROUTINE_VECTORS } from '../exceptions.ts';

const EVENT = /^v=([\da-f]{2})\s+e=([\da-f]{4})\s+i=([01])\s+cpl=([0-3])\s+IP=/;
const ADDRESS = String.raw`([\da-f]{16}|[\da-f]{8})\b`;
const [PC, SP, CR2] = ['pc=', String.raw`SP=\w+:`, 'CR2='].map(
  (name) => new RegExp(String.raw`\b${name}${ADDRESS}`),
) as [RegExp, RegExp, RegExp];

function recordOf(text: string, previous: string): LogRecord | undefined {
  if (/^(?:Triple fault|check_exception old: 0x8 )/.test(text)) return { event: 'end' };
  const [, digits, , software, cpl] = EVENT.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const vector = Number.parseInt(digits, 16);
  const isOfUser = cpl === '3';
  // A PIC that was never remapped interrupts on the vectors of exceptions.
  if (software === '1' || vector >= 32 || previous.startsWith('Servicing'))
    return isOfUser || software === '0' ? { event: 'progress' } : undefined;
  if (ROUTINE_VECTORS.includes(vector)) return undefined;
  const isInDelivery = /^check_exception old: 0x(?!ffffffff)/.test(previous);
  return { event: 'fault', sp: hexAfter(text, SP), isOfUser, isInDelivery };
}

const LOG: LogFormat = {
  start: /\bv=[\da-f]{2}\s+e=|check_exception old:|Servicing hardware|SMM: |CPU Reset|CPU#|Triple fault/g,
  recordOf,
  factsOf(text) {
    const [, digits = '', code, , cpl] = EVENT.exec(text) ?? [];
    const vector = Number.parseInt(digits, 16);
    const [ip, sp, cr2] = [PC, SP, CR2].map((pattern) => hexAfter(text, pattern));
    const dump = text.slice(Math.max(0, text.search(/\b[ER](?:AX|IP)=|\bCR0=/)));
    const given = fromRegisterSection(dump);
    return {
      cpus: [knownOnly({ ...given, ip: ip ?? given.ip, sp: given.sp ?? sp, cpl: hexOf(cpl), cr2 })],
      general: [generalIn(dump)],
      trap: {
        source: "by QEMU's log",
        vector,
        code: hexOf(code),
        ip,
        va: vector === PAGE_FAULT ? cr2 : undefined,
      },
    };
  },
};

export const QEMU_LOG = logReader(
  "QEMU's `-d int` log",
  LOG,
  /check_exception old:.*|\bv=[\da-f]{2}\s+e=[\s\S]{0,200}?\bSP=\S*(?:\s+(?:CR2|env->regs\[R_EAX\])=\w*)?|Servicing hardware.*/,
);
