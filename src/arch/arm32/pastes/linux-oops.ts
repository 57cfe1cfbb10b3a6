// A Linux oops, which gives the status, the root, SCTLR, DACR and the walk.
import { isSet } from '../../../core/field.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PastedWalk, PasteReader } from '../../contract/paste.ts';
import { hexOf, type PasteText } from '../../contract/paste-text.ts';
import { levelIn } from '../exceptions.ts';
import { FSR } from '../faults.ts';
import { TABLE } from '../layouts.ts';

const MARK =
  /Internal error: .*\[#\d+\].*\b(?:ARM|THUMB2)\b|\bControl: [\da-f]{8}\s+Table:|\bpsr: [\da-f]{8}\b/;
/** Linux's own mark on the status of a prefetch abort. */
const PREFETCH = 1n << 31n;
const ODD_SECTION = 1n << 20n;

/** Linux pairs its short level-1 entries and prints the first of a pair. `*pte` is its own copy, and `*ppte` the hardware's. */
function shortEntries(va: bigint, { pgd, ppte }: Partial<Record<string, bigint>>): bigint[] {
  if (pgd === undefined) return [];
  if ((pgd & 3n) !== TABLE.type) return va & ODD_SECTION && pgd ? [] : [pgd];
  return [va & ODD_SECTION ? pgd + TABLE.size : pgd, ...(ppte === undefined ? [] : [ppte])];
}

function takeWalk(text: PasteText, isLong: boolean): PastedWalk | undefined {
  const [, address, list] =
    text.take(/\[([\da-f]{8})\]((?:,?\s+\*(?:pgd|pmd|p?pte)=[\da-f]{8,16}\b(?:\(bad\))?){1,4})/)[0] ?? [];
  if (!list) return undefined;
  const va = hexOf(address);
  const named = Object.fromEntries(
    [...list.matchAll(/(\w+)=(\w+)/g)].map(([, name = '', digits]) => [name, hexOf(digits)]),
  );
  return { va, entries: isLong ? Object.values(named) : shortEntries(va, named) };
}

export const LINUX_OOPS: PasteReader = {
  format: 'a Linux oops',
  read(text) {
    if (!text.has(MARK)) return undefined;
    const word = (before: string) => text.takeHex(new RegExp(String.raw`${before}([\da-f]{8})\b`));
    const status = text.takeHex(/Internal error: (?:Oops)?: ([\da-f]{1,8}) \[/);
    const [isFetch, isLong] = [((status ?? 0n) & PREFETCH) !== 0n, isSet(status ?? 0n, FSR.LPAE)];
    const address = word(
      String.raw`(?:Unable to handle kernel .*?address\s+|Unhandled (?:fault|prefetch abort): .*? at 0x)`,
    );
    const walk = takeWalk(text, isLong);
    const [psr, dacr] = [word(String.raw`\bpsr: `), word(String.raw`\bDAC: `)];
    const registers = {
      [isFetch ? 'ifsr' : 'dfsr']: status === undefined ? undefined : status & ~PREFETCH,
      [isFetch ? 'ifar' : 'dfar']: address ?? walk?.va,
      ttbr0: word(String.raw`\bTable: `),
      sctlr: word(String.raw`\bControl: `),
      dacr: isLong ? undefined : dacr,
      pl: psr === undefined ? 1n : levelIn(psr),
      ip: word(String.raw`\bpc : \[<`),
      sp: word(String.raw`\bsp : `),
    };
    return {
      cpus: [knownOnly(registers)],
      walks: walk?.entries.length ? [walk] : [],
      implied: { sctlr: 1n, ttbcr: isLong ? 1n << 31n : 0n },
      trap: { source: 'by the oops', kind: isFetch ? 'fetch' : undefined },
    };
  },
};
