// `hexdump` and `xxd` of a file that `pmemsave` wrote.
import type { PastedBytes, PasteReader } from '../../arch/contract/paste.ts';
import { hexOf } from '../../arch/contract/paste-text.ts';
import { hex } from '../../core/format.ts';

const CANONICAL = /^([\da-f]{8,12}) {1,2}((?:[\da-f]{2} {1,2}){1,16})\s*\|.*$/;
const XXD = /^([\da-f]{7,12}): ((?:[\da-f]{2}){1,8}(?: (?:[\da-f]{2}){1,8}){0,31}) {2,}(.*)$/;
/** Without -C it prints 16-bit words, as the host reads them. */
const WORDS = /^([\da-f]{7,12})((?: [\da-f]{4}){8})$/;
const END = /^([\da-f]{7,12})$/;
const SAVE = /\b(p?)memsave\s+(0x[\da-f]{1,16}|\d{1,19})\b/;

const bytesIn = (groups: readonly string[], areWords: boolean) =>
  Buffer.concat(
    groups.map((group) => (areWords ? Buffer.from(group, 'hex').reverse() : Buffer.from(group, 'hex'))),
  );
const asText = (bytes: Buffer) =>
  bytes
    .toString('latin1')
    .replace(/[^ -~]/g, '.')
    .trim();

function rowOf(line: string, xxdHasWords: boolean): { offset: bigint; bytes: Buffer } | undefined {
  const [xxd, words] = [XXD.exec(line), WORDS.exec(line)];
  const [, offset, groups] = CANONICAL.exec(line) ?? xxd ?? words ?? [];
  if (!groups) return undefined;
  return {
    offset: hexOf(offset),
    bytes: bytesIn(groups.trim().split(/ +/), words !== null || (xxd !== null && xxdHasWords)),
  };
}

/** `xxd -e` prints each group as a little-endian word, which shows against its column of text. */
function showsWords(line: string): boolean {
  const [, , groups = '', text] = XXD.exec(line) ?? [];
  const [inOrder, asWords] = [false, true].map((areWords) => asText(bytesIn(groups.split(' '), areWords)));
  return /\bxxd\b.* -e\b/.test(line) || (inOrder !== asWords && text === asWords);
}

export const HEX_DUMP: PasteReader = {
  format: 'a hex dump',
  read(text) {
    const lines = text.rest.split('\n');
    const xxdHasWords = lines.some(showsWords);
    const [, isPhysical, saved] = SAVE.exec(text.rest) ?? [];
    const base = BigInt(saved ?? 0);
    const memory: PastedBytes[] = [];
    let [repeats, isOctal] = [false, false];
    text.takeLines((line) => {
      const last = memory.at(-1);
      const row = rowOf(line, xxdHasWords);
      const offset = row?.offset ?? (last && END.test(line) ? hexOf(line) : undefined);
      const step = offset === undefined || !last ? 0n : base + offset - last.pa;
      if (last && repeats && step > 0n) memory[memory.length - 1] = { ...last, length: step };
      // `od -x` has the same rows, and counts them in octal.
      isOctal ||= WORDS.test(line) && !repeats && step === 0x20n;
      repeats = line === '*' && last !== undefined;
      if (row) memory.push({ pa: base + row.offset, bytes: row.bytes });
      return offset !== undefined || repeats || SAVE.test(line);
    });
    if (memory.length === 0) return undefined;
    if (isOctal) return { ignored: ['the output of `od`, whose offsets are octal; use `hexdump -C`'] };
    if (isPhysical === '')
      return { ignored: ['a hex dump of what `memsave` wrote, which is virtual memory; use `pmemsave`'] };
    const assumption = saved
      ? `the offsets of the hex dump are counted from ${hex(base)}, where \`pmemsave\` began`
      : 'assumed that the offsets of the hex dump are physical addresses; if the file began elsewhere, put its line `pmemsave ADDRESS …` above';
    return { memory, assumptions: [assumption] };
  },
};
