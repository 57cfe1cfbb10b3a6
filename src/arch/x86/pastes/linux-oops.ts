// A Linux oops, whose line of entries is the whole walk.
import { withoutFolded } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { hexOf, PasteText } from '../../contract/paste-text.ts';
import { GENERAL_PROTECTION, INVALID_OPCODE, PAGE_FAULT } from '../descriptor-tables.ts';
import { acOf } from '../dumps.ts';
import { impliedByLevels } from './modes.ts';

const HEADLINE =
  /BUG: (?:unable to handle (?:kernel |page fault)|kernel NULL pointer)|(?:general protection fault|invalid opcode)(?:, [^\n:]*)?: [\da-f]{4} \[#/;
const ENTRIES =
  /\bPGD [\da-f]+(?:\s+(?:P4D|PUD|PMD|PTE) [\da-f]+\b)*|\*pd(?:pt|e) = [\da-f]+(?:\s+\*p[dt]e = [\da-f]+\b)*/;
const ADDRESS = String.raw`([\da-f]{16}|[\da-f]{8})\b`;

function levelsOf(line: string): number {
  if (!line.startsWith('PGD')) return line.startsWith('*pdpt') ? 3 : 2;
  const [, top, next = top] = /PGD (\w+)(?:\s+P4D (\w+))?/.exec(line) ?? [];
  return top === next ? 4 : 5;
}

export const LINUX_OOPS: PasteReader = {
  format: 'a Linux oops',
  read(whole) {
    if (!whole.has(HEADLINE) && !whole.has(/#PF: error_code|\bOops: [\da-f]{4} \[#/)) return undefined;
    // A warning before it has registers too, and a later oops follows from the first.
    const [, ...later] = whole.rest.split(new RegExp(`(?=${HEADLINE.source})`));
    const start = Math.max(0, whole.rest.search(HEADLINE));
    const text = new PasteText(whole.rest.slice(start).split(new RegExp(`(?=${HEADLINE.source})`))[0] ?? '');
    whole.take(
      /^.*(?:BUG: |#PF: |Oops: |: [\da-f]{4} \[#|\bPGD |\*pd(?:pt|e) =).*$|\b(?:CR[0234]|[ER]?IP|[ER]SP|E?FLAGS|CS):\s+\S+/,
    );
    const address = (before: string) => text.takeHex(new RegExp(`${before}${ADDRESS}`));
    const [, other, pointer, ofOther] =
      /^(general|invalid) [a-z ]+(?:,[a-z -]+0x([\da-f]{1,16}))?: ([\da-f]{4})/.exec(text.rest) ?? [];
    const cr2 = address(String.raw`\bCR2:\s+`);
    const va = address(String.raw`BUG: [^\n]*?(?: at|address:)\s+`) ?? cr2;
    const code = text.takeHex(/(?:error_code\(0x|\bOops: )([\da-f]{4})\b/);
    const selector = text.has(/\b[ER]IP: 00[37]3:/) ? 3n : 0n;
    const ip = address(String.raw`\b[ER]?IP:\s+(?:\w{4}:)?(?:\[<|0x)`);
    const registers = knownOnly({
      ...Object.fromEntries(
        ['cr0', 'cr3', 'cr4'].map((name) => [name, address(String.raw`\b${name.toUpperCase()}:\s+`)]),
      ),
      cr2: other ? cr2 : (cr2 ?? va),
      ip,
      sp: address(String.raw`\b[ER]SP:\s+(?:\w{4}:)?`),
      ac: acOf(address(String.raw`\bEFLAGS:\s+`)),
      cpl: selector,
    });
    const [line] = text.take(ENTRIES)[0] ?? [];
    const entries = [...(line ?? '').matchAll(/(?:[PM][GUM4T]?[DE]|=)\s+([\da-f]+)\b/g)].map(([, digits]) =>
      hexOf(digits),
    );
    return {
      cpus: [registers],
      walks: line && va !== undefined ? [{ va, entries: withoutFolded(entries) }] : [],
      implied: line ? impliedByLevels(levelsOf(line)) : {},
      trap: other
        ? {
            source: 'by the oops',
            vector: other === 'general' ? GENERAL_PROTECTION : INVALID_OPCODE,
            code: hexOf(ofOther),
            va: pointer ? hexOf(pointer) : undefined,
            ip,
          }
        : { source: 'by the oops', vector: PAGE_FAULT, va, code, ip },
      ignored:
        later.length > (start > 0 ? 1 : 0) ? ['the later oopses, which may follow from the first'] : [],
    };
  },
};
