// `CR2: 0xdeadbeef` and the like, as gdb and any kernel's own handler print them.
import { hexOf, type PasteText } from '../contract/paste-text.ts';

export interface Named {
  readonly value: bigint;
  /** As they were written, with any 0x. */
  readonly digits: string;
  /** The name comes again with another value. */
  readonly isRepeated: boolean;
}

/** A number in a sentence is the writer's word, and yields to what the machine printed. */
const isProse = (line: string) => (line.match(/\b[a-z]{2,}\b(?![ \t]*[:=])/g)?.length ?? 0) >= 6;

const isAssignment = (line: string) => /\s[|&]?=\s.*;\s*(?:\/[/*].*)?$/.test(line);

/** By the keys of `patterns`, the first value that follows each name. */
export function takeNamed<Key extends string>(
  text: PasteText,
  patterns: Readonly<Record<Key, string>>,
): Partial<Record<Key, Named>> {
  const found: Partial<Record<Key, Named>> = {};
  for (const key of Object.keys(patterns) as Key[]) {
    // Without a sign between them, only 0x or a full width tells a number from a word.
    const number = String.raw`(?:[ \t]*[:=]\s*(?:\w+:(?=\w{8}))?((?:0x)?[\da-f]{1,16})|[ \t]+(0x[\da-f]{1,16}|[\da-f]{8}|[\da-f]{16}))\b(?!:\w)`;
    const matches = text.take(new RegExp(String.raw`(?<![\w.])(?:${patterns[key]})${number}`, 'i'));
    const lineOf = ({ input, index }: RegExpExecArray) =>
      input.slice(input.lastIndexOf('\n', index) + 1, index + 200).split('\n')[0] ?? '';
    const printed = matches.filter((each) => !isAssignment(lineOf(each)));
    const plain = printed.filter((each) => !isProse(lineOf(each)));
    const [digits, ...later] = (plain.length > 0 ? plain : printed).map((match) => match[1] ?? match[2]);
    if (digits !== undefined)
      found[key] = { value: hexOf(digits), digits, isRepeated: later.some((each) => each !== digits) };
  }
  return found;
}

/** For a small number that is as often printed in decimal. It is hex if it has 0x, a letter or a leading zero. */
export function countOf({ value, digits }: Named): bigint {
  return /^[1-9]\d?$/.test(digits) ? BigInt(digits) : value;
}

export const valuesOf = (named: Partial<Record<string, Named>>): Record<string, bigint> =>
  Object.fromEntries(Object.entries(named).flatMap(([name, each]) => (each ? [[name, each.value]] : [])));

/** A line of gdb's `info registers`: the name, the value in hex, and the value again. */
const GDB_REGISTER = /^([a-z]\w{0,15})[ \t]+(0x[\da-f]{1,16})[ \t]+\S.*$/i;

/** By lower-case name; of two readings the later counts. Undefined, and nothing is taken, unless one of `marks` is there. */
export function takeGdbRegisters(text: PasteText, marks: RegExp): Record<string, bigint> | undefined {
  const lines = text.rest.split('\n').flatMap((line) => {
    const match = GDB_REGISTER.exec(line);
    // gdb pads the name to a column of its own, unless a web page has eaten the spaces.
    const isRepeated = match && line.split(/\s+/)[2] === String(hexOf(match[2]));
    return match && (isRepeated || /^\w+(?: {2,}|\t)/.test(line)) ? [match] : [];
  });
  if (!lines.some(([, name = '']) => marks.test(name))) return undefined;
  const taken = new Set(lines.map(([line]) => line));
  text.takeLines((line) => taken.has(line));
  return Object.fromEntries(lines.map(([, name = '', digits]) => [name.toLowerCase(), hexOf(digits)]));
}

/** Linux repeats an entry for each level that is folded into it. */
export const withoutFolded = (entries: readonly bigint[]): bigint[] =>
  entries.filter((entry, index) => entry !== entries[index - 1]);

/** `[ffff800009214a38] pgd=…, p4d=…, pud=…`, as Linux prints a walk on all but x86. */
export function takeLinuxWalk(text: PasteText): { va: bigint; entries: bigint[] } | undefined {
  const entry = String.raw`,?\s+\*?(?:pgd|p4d|pud|pmd|pte)=(?:[\da-f]{16}|[\da-f]{8})\b`;
  const [, va, list] = text.take(new RegExp(String.raw`\[([\da-f]{8,16})\]((?:${entry}){1,5})`))[0] ?? [];
  if (!list) return undefined;
  return {
    va: hexOf(va),
    entries: withoutFolded([...list.matchAll(/=(\w+)/g)].map(([, each]) => hexOf(each))),
  };
}

/** `-d cpu_reset` dumps the registers at power-on. Returns what to say of that. */
export function takeResetDumps(text: PasteText): string[] {
  const dumps = text.take(/CPU Reset \(CPU \d+\)\n(?:^(?:\w+ *=|[a-z]\w+ +[\da-f]{8,16}$|[xf]\d+\/).*\n)*/);
  return dumps.length > 0 ? ['the dumps of the registers from power-on'] : [];
}
