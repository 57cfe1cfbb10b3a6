// Bochs: the dump in its log when the CPU gives up, and its debugger's `creg`, `page` and `info tab`.
import { hexAfter, knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { impliedByLevels } from './modes.ts';

const LOG_LINE = /^.*?\[CPU\d+ *\].*$/;
const DUMP = /CPU is in \w+(?: \w+)? mode/;
const numberOf = (text: string, name: string) =>
  hexAfter(text, new RegExp(String.raw`\b${name}\s*=\s*(?:0x)?([\da-f]{8,16})\b`, 'i'));

export const BOCHS_LOG: PasteReader = {
  format: "Bochs's log",
  tool: 'bochs',
  read(text) {
    const hasPrefix = text.has(/\[CPU\d+ *\]/);
    if (!text.has(/\|\s*CR0=0x\w+\s+CR2=0x/)) return undefined;
    const whole = text.rest;
    text.take(hasPrefix ? LOG_LINE : /^\|.*$/);
    text.take(/^\d{11}[idep]\[.*$|\b(?:CR[0234]|[ER][A-Z]{2})=\w+/);
    // It dumps the registers at every reset and at exit, and the message of a crash follows its dump.
    const dumps = whole.split(new RegExp(`(?=${DUMP.source})`)).filter((each) => /\bCR0=0x/.test(each));
    const crash = dumps.find((each) => /3rd \(\d+\) exception|triple fault/i.test(each));
    const dump = crash ?? dumps.at(-1) ?? whole;
    const selector = hexAfter(dump, /\bCS:([\da-f]{4})\(/);
    const registers = knownOnly({
      ...Object.fromEntries(['cr0', 'cr2', 'cr3', 'cr4', 'efer'].map((name) => [name, numberOf(dump, name)])),
      ip: numberOf(dump, '[ER]IP'),
      sp: numberOf(dump, '[ER]SP'),
      cpl: selector === undefined ? undefined : selector & 3n,
    });
    const lacksIdt = /IDT\.limit = 0x0\b/.test(whole);
    const story = lacksIdt ? ['no IDT was loaded, so any exception was fatal'] : [];
    return {
      cpus: [registers],
      trap: crash ? { source: "by Bochs's log", isFatal: true, story } : undefined,
      ignored: dumps.length > 1 ? ['the dumps of the registers from before and after that moment'] : [],
    };
  },
};

export const BOCHS_DEBUGGER: PasteReader = {
  format: "Bochs's debugger",
  tool: 'bochs',
  read(text) {
    const last = (pattern: RegExp) => {
      const digits = text.take(pattern).at(-1)?.[1];
      return digits === undefined ? undefined : hexOf(digits);
    };
    const isCreg = text.has(/^CR0=0x\w{8}: \w\w |page fault laddr=/m);
    const ofCreg = (pattern: RegExp) => (isCreg ? last(pattern) : undefined);
    const ranges = text
      .take(/^0x([\da-f]{8,16})-0x([\da-f]{8,16})\s+->\s+0x([\da-f]{8,16})-0x[\da-f]{8,16}$/)
      .map(([, first, end, pa]) => ({
        va: hexOf(first),
        size: hexOf(end) + 1n - hexOf(first),
        pa: hexOf(pa),
        rights: 'r???',
      }))
      .filter(({ size }) => size > 0n);
    const registers = knownOnly({
      cr0: ofCreg(/^CR0=0x([\da-f]{8}):.*$/),
      cr2: ofCreg(/^CR2=page fault laddr=0x([\da-f]{8,16})$/),
      cr3:
        ofCreg(/^CR3=0x([\da-f]{8,16})$/) ??
        (ranges.length > 0 ? last(/^cr3: 0x([\da-f]{8,16})$/) : undefined),
      cr4: ofCreg(/^CR4=0x([\da-f]{8}):.*$/),
      efer: ofCreg(/^EFER=0x([\da-f]{8}):.*$/),
    });
    if (isCreg) text.take(/^(?:P(?:CD|WT)=page-level|CR8:).*$/);
    const pages = text.take(
      /(?:\bpage\s+(0x[\da-f]{1,16})\s*\n)?((?:^(?:PML[45]E?|PDPT?E|PDE|PTE): 0x[\da-f]{16}\b.*\n){1,5})(?:(?:linear page|physical address not available for linear) 0x([\da-f]{8,16}).*)?/,
    );
    const walks = pages.flatMap(([, asked, lines = '', page]) => {
      const entries = [...lines.matchAll(/: (0x\w+)/g)].map(([, digits]) => hexOf(digits));
      return (asked ?? page) ? { va: hexOf(asked ?? page), entries } : [];
    });
    if (Object.keys(registers).length + ranges.length + walks.length === 0) return undefined;
    const top = /^\w+/.exec(pages[0]?.[2] ?? '')?.[0] ?? '';
    const levels = top.startsWith('PML') ? Number(top[3]) : top.startsWith('PDP') ? 3 : 2;
    return { cpus: [registers], ranges, walks, implied: walks.length > 0 ? impliedByLevels(levels) : {} };
  },
};
