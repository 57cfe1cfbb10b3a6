// What a region is called, and what is said of it.

import { type Evidence, holds } from '../../analysis/overview/evidence.ts';
import { isUser, type NamedPiece, type Role, sizeOf } from '../../analysis/overview/piece.ts';
import { hiddenGap, offsetOf, type Region } from '../../analysis/overview/regions.ts';
import { counted, padHex } from '../../core/format.ts';
import { listedHeading, listedLine, mapHeading, mapLine, nameNote } from '../address-space.ts';
import { wrapped } from '../columns.ts';

const NOUNS: Record<Role, readonly string[]> = {
  code: ['code'],
  data: ['data'],
  'code-and-data': ['code', 'data'],
  stack: ['stack'],
  stacks: ['stacks'],
  guard: ['guard page'],
  'linear-map': ['linear map'],
  'self-map': ['self-map'],
  devices: ['devices'],
  aliases: ['aliases'],
  pages: ['pages'],
};

const WIDEST_LINE = 76;

/** These read well after `user` or `kernel`. */
const OWNED = ['code', 'data', 'stack', 'stacks'];

/** `4K`, `1.4M`, `256M`: at most five characters, and so rounded. */
export function roughSize(size: bigint): string {
  let [count, unit] = [Number(size), 0];
  for (; count >= 1023.5; unit++) count /= 1024;
  return `${count < 10 ? Number(count.toFixed(1)) : Math.round(count)}${'BKMGTPE'[unit]}`;
}

const distinct = <Item>(items: readonly Item[]) => [...new Set(items)];

/** Each noun, and whether all that goes by it is a guess. */
function nounsOf(pieces: readonly NamedPiece[]): Map<string, boolean> {
  const nouns = new Map<string, boolean>();
  for (const { label } of pieces)
    for (const noun of label.offset === 0n ? ['identity map'] : NOUNS[label.role])
      nouns.set(noun, label.isGuess && (nouns.get(noun) ?? true));
  return nouns;
}

export const isGuess = ({ pieces }: Region) => [...nounsOf(pieces).values()].includes(true);

export function ownerOf({ pieces }: Region): 'user' | 'kernel' | 'mixed' | undefined {
  if (pieces.some(({ rights, label }) => rights[3] === '?' || label.isOwnerless)) return undefined;
  return pieces.every(isUser) ? 'user' : pieces.some(isUser) ? 'mixed' : 'kernel';
}

/** `kernel code, data`, `devices?`. */
export function nameOf(region: Region): string {
  const rank = (noun: string) => (OWNED.includes(noun) ? OWNED.indexOf(noun) : OWNED.length);
  const nouns = [...nounsOf(region.pieces)].sort(([a], [b]) => rank(a) - rank(b));
  const words = nouns.map(([noun, isGuessed]) => (isGuessed ? `${noun}?` : noun)).join(', ');
  const owner = ownerOf(region);
  const saysOwner = owner === 'user' || (owner === 'kernel' && nouns.some(([noun]) => OWNED.includes(noun)));
  return saysOwner ? `${owner} ${words}` : words;
}

export const sectionsOf = ({ pieces }: Region) =>
  distinct(pieces.flatMap(({ label }) => label.sections ?? []));

/** The symbol that a lone page starts at, such as a trampoline's, or else the sections. */
export function contentsOf(region: Region): string {
  const [first, second] = region.pieces;
  const symbol = second ? undefined : first?.label.symbol;
  return symbol ? `(${symbol})` : sectionsOf(region).join(' ');
}

export function pointersIn({ pieces }: Region, { ip, sp }: Evidence): string[] {
  const pointers = Object.entries({ ip, sp: sp === undefined ? undefined : sp - 1n });
  return pointers.flatMap(([name, va]) => (pieces.some((piece) => holds(piece, va)) ? name : []));
}

/** `r*-u`: a star is a right that only some of its pages have. */
export function rightsOf({ pieces }: Region): string {
  const all = distinct(pieces.map(({ rights }) => rights));
  return [...(all[0] ?? '')]
    .map((letter, index) => (all.every((rights) => rights[index] === letter) ? letter : '*'))
    .join('');
}

const mappedIn = (piece: NamedPiece) => sizeOf(piece.frames ?? piece) * BigInt(piece.copies);

/** Without its gaps. A self-map and a repeat count as all that they span. */
export function mappedSize({ pieces }: Region): bigint {
  return pieces.reduce((sum, piece) => sum + mappedIn(piece), 0n);
}

export function offsetText(region: Region): string | undefined {
  const offset = offsetOf(region);
  return offset ? `va = pa ${offset < 0n ? `- ${padHex(-offset)}` : `+ ${padHex(offset)}`}` : undefined;
}

/** Why it has its name, or how much there is to zoom in on. */
export function evidenceText(region: Region): string {
  const { pieces } = region;
  const gap = hiddenGap(region);
  if (gap) return `${counted(pieces.length, 'range')}, up to ${roughSize(gap)} apart`;
  const [reason, another] = distinct(pieces.map(({ label }) => label.because));
  return reason && !another ? reason : counted(pieces.length, 'range');
}

/** A note that does not fit goes under the line, clear of the addresses. */
function withNoteBelow(line: string, digits: number): string[] {
  if (line.length <= WIDEST_LINE) return [line];
  const cut = line.lastIndexOf('  ');
  return [
    line.slice(0, cut).trimEnd(),
    ...wrapped(line.slice(cut + 2), ' '.repeat(2 * digits + 3), WIDEST_LINE),
  ];
}

/** As in the picture, the size of aliases leaves out the gaps between them. */
export function mapLinesOf({ pieces }: Region, digits: number, { stage }: Evidence): string[] {
  const lines = pieces.flatMap((piece) => {
    const { source, name = {} } = piece;
    return 'kind' in source
      ? withNoteBelow(mapLine(source, digits, mappedIn(piece)) + nameNote(name), digits)
      : listedLine(source, digits);
  });
  return [
    pieces.some(({ source }) => 'kind' in source) ? mapHeading(digits, stage) : listedHeading(digits),
    ...lines,
  ];
}
