import { alignDown, type Pa, type Range } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { mapTogether } from '../../core/memory-source.ts';
import type { Piece } from './pieces.ts';
import { bytesIn, isWritable, loadAddress } from './placement.ts';
import { lastEntries, partOf, type SectionRule, type Subject } from './subject.ts';

/** Of each section: a live guest sends as many in one round trip. */
const MOST_PAGES = 256;
/** Kernels patch their own code here and there. */
const PATCHED_SHARE = 1 / 4;

interface Page extends Range {
  readonly piece: Piece;
  readonly pa: Pa;
  /** Where the file was loaded, if the tables lead elsewhere. */
  readonly loadedAt: Pa | undefined;
}

/** Those that lead away from where the file was loaded come first. */
function pagesOf({ machine: { mmu }, file, pieces, isLoaded }: Subject): Page[] {
  const all = pieces.flatMap((piece) => {
    const pages: Page[] = [];
    for (
      let start = piece.start;
      piece.pa !== undefined && start < piece.end && pages.length < MOST_PAGES;
    ) {
      const next = alignDown(start, mmu.pageSize) + mmu.pageSize;
      const [pa, meant] = [piece.pa + start - piece.start, isLoaded ? loadAddress(file, start) : undefined];
      pages.push({
        start,
        end: next < piece.end ? next : piece.end,
        piece,
        pa,
        loadedAt: meant === pa ? undefined : meant,
      });
      start = next;
    }
    return pages;
  });
  const rank = ({ loadedAt }: Page) => Number(loadedAt === undefined);
  return all.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_PAGES);
}

/** Undefined where the file or the machine lacks the bytes. */
function differsAt(
  { machine, file }: Subject,
  { start, end }: Page,
  pa: Pa | undefined,
): boolean | undefined {
  const wanted = file.bytesAt(start, Number(end - start));
  const found = wanted?.length ? bytesIn(machine, pa, wanted.length) : undefined;
  if (!wanted || !found) return undefined;
  const [changed, filled] = [wanted.filter((byte, index) => byte !== found[index]), wanted.filter(Boolean)];
  return changed.length > filled.length * PATCHED_SHARE;
}

export const sectionContents: SectionRule = {
  name: 'section-contents',
  summary: "a read-only section of the kernel's ELF leads to other bytes than the file's",
  find(subject) {
    if (isWritable(subject.section)) return [];
    const wrong = mapTogether(pagesOf(subject), (page) => {
      const [here, asLoaded] = mapTogether([page.pa, page.loadedAt], (pa) => differsAt(subject, page, pa));
      return here ? [{ ...page, isMisdirected: asLoaded === false }] : [];
    }).flat();
    const misdirected = wrong.filter(({ isMisdirected }) => isMisdirected);
    const pages = misdirected.length > 0 ? misdirected : wrong;
    const [first] = pages;
    if (!first) return [];
    const message = `${partOf(subject, pages)} leads to ${hex(first.pa)}, which holds other bytes than the file`;
    const blame = lastEntries(pages.map(({ piece }) => piece));
    if (first.isMisdirected && first.loadedAt !== undefined)
      return [
        {
          severity: 'error',
          message,
          blame,
          remedy: `map it to ${hex(first.loadedAt)}, where the file's bytes are`,
        },
      ];
    const remedy =
      'if the file is of the build that is running, that frame is the wrong one or has been overwritten';
    return [{ severity: 'warning', message, blame, remedy }];
  },
};
