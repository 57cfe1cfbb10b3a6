// `info registers`, and the dumps of `-d cpu_reset` and of the firmware's SMM, which look the same.
import { isSet } from '../../../core/field.ts';
import { counted } from '../../../core/format.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import { latestSections } from '../../common/reading-dumps.ts';
import type { Facts, PasteReader } from '../../contract/paste.ts';
import { fromRegisterSection, generalIn } from '../dumps.ts';
import { CR0 } from '../registers.ts';

const MARK = /\bCR0=[\da-f]{8}\s+CR2=[\da-f]{8,16}\s+CR3=|\b[ER]FL=[\da-f]{8} \[/;
const HEADING = /(?=CPU Reset|SMM: |Triple fault)/;
const LINES =
  /\b(?:[CDEFGS]S|LDT|TR|GDT|IDT) ?= *[\da-f]{4,} .*|\b(?:[ER][A-Z]{2}|R\d+ ?|[CD]R\d|EFER|CC[SDO]|CPL|F[A-Z]{2}\d?|[XY]MM\d+)=\w*|CPU#\d+|CPU Reset.*|SMM: .*|Triple fault/;

const isPaging = ({ cr0 = 0n }: RegisterValues) => isSet(cr0, CR0.PG);
const isAtPowerOn = ({ cr0, cr3 }: RegisterValues) => (cr0 === 0n || cr0 === 0x6000_0010n) && !cr3;

/** Without a heading between them, a dump ends where a register comes again. */
const dumpsIn = (text: string) =>
  text
    .split(/\b[ER]AX=/.test(text) ? /(?=\b[ER]AX=)/ : /(?<=\bCR4=\w+\b(?:\s+EFER=\w+\b)?)(?![\w\s]*EFER)/)
    .filter((each) => MARK.test(each));

function factsOf(dumps: readonly string[], passedOver: number): Facts {
  return {
    cpus: dumps.map(fromRegisterSection),
    general: dumps.map(generalIn),
    ignored:
      passedOver > 0
        ? [
            `${counted(passedOver, 'other dump')} of the registers, from power-on, the firmware or another moment`,
          ]
        : [],
  };
}

/** Every CPU is dumped at the reset, and the one that crashed has most to show. */
function atTripleFault(parts: readonly string[]): string | undefined {
  const first = parts.findIndex((part) => part.startsWith('Triple fault')) + 1;
  const after = first === 0 ? [] : parts.slice(first);
  const end = after.findIndex((part) => !part.startsWith('CPU Reset'));
  const weight = (registers: RegisterValues) =>
    Number(!isAtPowerOn(registers)) + Number(isPaging(registers)) + Number(Boolean(registers.cr2));
  return after
    .slice(0, end < 0 ? undefined : end)
    .flatMap((part) => dumpsIn(part).slice(0, 1))
    .sort((a, b) => weight(fromRegisterSection(b)) - weight(fromRegisterSection(a)))[0];
}

export const QEMU_REGISTERS: PasteReader = {
  format: "QEMU's registers",
  tool: 'qemu',
  read(text) {
    if (!text.has(MARK)) return undefined;
    const parts = text.rest.split(HEADING);
    const isTriple = text.has(/Triple fault/);
    const count = parts.flatMap(dumpsIn).length;
    text.take(LINES);
    const trap = isTriple ? { source: "by QEMU's log", isFatal: true } : undefined;
    const crash = atTripleFault(parts);
    if (crash) return { ...factsOf([crash], count - 1), trap };

    // A heading owns the dump that follows it. That of a reset is the kernel's if the guest was running.
    const isOwn = (part: string, dump: string, index: number) =>
      index > 0 ||
      !(part.startsWith('SMM') || (part.startsWith('CPU Reset') && isAtPowerOn(fromRegisterSection(dump))));
    const listing = parts.findLast((part) => /CPU#\d/.test(part));
    const own = parts.flatMap((part) => dumpsIn(part).filter((dump, index) => isOwn(part, dump, index)));
    const chosen = listing
      ? latestSections(listing.slice(listing.search(/CPU#\d/)), MARK)
      : [own.findLast((dump) => isPaging(fromRegisterSection(dump))) ?? own.at(-1) ?? []].flat();
    const facts = factsOf(chosen, count - chosen.length);
    const isBlank = facts.cpus?.every(isAtPowerOn) ?? true;
    return { ...facts, trap: isBlank ? undefined : trap, isLastResort: isBlank };
  },
};
