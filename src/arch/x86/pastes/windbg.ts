// `!pte`. The addresses after "at" are virtual, through the self-map, so the entries are placed from CR3.
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { hexOf } from '../../contract/paste-text.ts';
import { impliedByLevels } from './modes.ts';

export const WINDBG: PasteReader = {
  format: "WinDbg's `!pte`",
  tool: 'windbg',
  read(text) {
    const answers = text.take(
      /(?:\bVA |^)([\da-f`]{8,17})\s*(?:\n|- )((?:(?:P[XPDT]E at|contains|pfn|not valid).*(?:\n|$))+)/i,
    );
    if (answers.length === 0 && !text.has(/\bkd> *r /)) return undefined;
    const numberOf = (name: string) =>
      text.takeHex(new RegExp(String.raw`\b${name}([\da-f]{8}\x60?[\da-f]{8}|[\da-f]{6,16})\b`, 'i'));
    const registers = knownOnly({
      ...Object.fromEntries(['cr0', 'cr2', 'cr4'].map((name) => [name, numberOf(`${name}=`)])),
      cr3: numberOf('cr3=') ?? numberOf('DirBase: '),
    });
    const shapes = answers.map(([, va, body = '']) => {
      const entries = [...body.matchAll(/contains ([\da-f]{16}|[\da-f]{8})\b/gi)].map(
        ([, digits = '']) => digits,
      );
      // Under PAE it leaves out the top level.
      const levels = body.includes('PXE') ? 4 : entries[0]?.length === 16 ? 3 : 2;
      return {
        levels,
        walk: { va: hexOf(va), entries: entries.map((each) => hexOf(each)), skipped: Number(levels === 3) },
      };
    });
    return {
      cpus: [registers],
      walks: shapes.map(({ walk }) => walk),
      implied: shapes[0] ? { ...impliedByLevels(shapes[0].levels), cpl: 0n } : {},
    };
  },
};
