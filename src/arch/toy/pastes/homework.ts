// The output of paging-multilevel-translate.py, a homework of "Operating Systems: Three Easy Pieces".
import { fits } from '../../../core/bits.ts';
import { counted, hex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { hexOf, type PasteText } from '../../contract/paste-text.ts';

export const PAGE_SIZE = 32;
export const HOMEWORK_OPTIONS = { page: BigInt(PAGE_SIZE), 'index-bits': '5,5', 'entry-bytes': 1n };
const [PAGES, VA_BITS] = [128, 15];

/** A line may be wrapped anywhere. */
const PAGE = /\bpage\s*(\d{1,9})\s*:((?:\s*[\da-f]){64})(?![ \t]*[\da-f]+\b)/i;
const DAMAGED_PAGE = /^page\s*\d{1,9}\s*:[ \t]*[\da-f]{2}(?:[ \t]*[\da-f]{2}){3}.*/i;
const PDBR =
  /\bPDBR\s*[:=]\s*(0x[\da-f]{1,8}|\d{1,9})\b(?:\s*\(decimal\))?(?:\s*\[This means[^\]]{0,80}\])?/i;
const ADDRESS =
  /\bVirtual\s+Address\s+((?:0x)?[\da-fA-F]{1,8})\s*:(?:\s*Translates\s+To\s+What[^?]{0,80}\?\s*Or\s+Fault\?)?/;
const ANSWER = /-->\s*(?:p[dt]e index|Translates to|Fault).*/;
const ARGUMENT = /^ARG (?:seed|allocated|num) \d+$/;
const FIRST_ARGUMENT = /^ARG seed /gm;

function addressOfPage(digits: string | undefined, what: string): bigint {
  const page = Number(digits);
  if (page < PAGES) return BigInt(page * PAGE_SIZE);
  throw new InputError(
    `${what} is page ${page}, and the homework's memory has pages 0 to ${PAGES - 1}`,
    'page numbers are decimal; for other sizes, write a script that starts with `machine toy`',
  );
}

function takeRoot(text: PasteText): bigint | undefined {
  const runs = text.rest.match(FIRST_ARGUMENT)?.length ?? 0;
  const roots = new Set(text.take(PDBR).map(([, page]) => addressOfPage(page, 'the PDBR')));
  if (roots.size > 1 || runs > 1)
    throw new InputError('the paste holds more than one run of the homework', 'paste one at a time');
  return [...roots][0];
}

export const HOMEWORK: PasteReader = {
  format: "OSTEP's paging homework",
  read(text) {
    // Intel's manuals call CR3 the PDBR too, so that word alone proves nothing.
    if (![PAGE, ADDRESS, /\bPDBR: \d+\s+\(decimal\)|^PDBR: \d{1,3}$/m].some((sign) => text.has(sign)))
      return undefined;
    const memory = text.take(PAGE).map(([, page, digits = '']) => ({
      pa: addressOfPage(page, 'a line of memory'),
      bytes: Buffer.from(digits.replace(/\s/g, ''), 'hex'),
    }));
    const damaged = text.take(DAMAGED_PAGE).length;
    const root = takeRoot(text);
    const asked = text.take(ADDRESS).map(([, digits]) => hexOf(digits));
    const tooWide = asked.filter((va) => !fits(va, VA_BITS));
    const hasAnswers = text.take(ANSWER).length > 0;
    text.take(ARGUMENT);
    return {
      memory,
      ...(root !== undefined && { cpus: [{ root }] }),
      program: asked.filter((va) => fits(va, VA_BITS)).map((va) => `read8 ${hex(va)}`),
      isSelfContained: root !== undefined && memory.length > 0,
      ignored: [
        ...(damaged > 0 ? [`${counted(damaged, 'page')} without exactly 64 hex digits`] : []),
        ...tooWide.map((va) => `${hex(va)}, which does not fit in ${VA_BITS} bits`),
        ...(hasAnswers ? ['the answers, which are worked out afresh'] : []),
      ],
    };
  },
};
