import type { ListedRange } from '../../arch/contract/paste.ts';
import { type Pa, type Range, rangeOf, type Va } from '../../core/address.ts';
import { rightsText } from '../../core/rights.ts';
import { extentOf, type MapItem } from '../runs.ts';
import type { Name } from '../sections/names.ts';

export const PIECES_BETWEEN_PAUSES = 512;

/** One line of `map`, or the part of one that a section takes up. */
export interface Piece extends Range {
  /** The frames of one copy. Undefined where they are not listed, or not known. */
  readonly frames: Range | undefined;
  /** How many addresses it gives each of those frames. */
  readonly copies: number;
  /** As `rwxu`; a pasted list has `?` for what it does not tell. */
  readonly rights: string;
  readonly source: MapItem | ListedRange;
  /** What the symbols call its frames. */
  readonly name?: Name;
}

export type Role =
  | 'code'
  | 'data'
  | 'code-and-data'
  | 'stack'
  | 'stacks'
  | 'guard'
  | 'linear-map'
  | 'self-map'
  | 'devices'
  | 'aliases'
  | 'pages';

export interface Label {
  readonly role: Role;
  readonly isGuess: boolean;
  /** The machine has neither a user nor a kernel. */
  readonly isOwnerless?: boolean;
  /** The evidence, in a few words. */
  readonly because: string;
  /** Of a linear map: a virtual address less its physical one. */
  readonly offset?: bigint;
  readonly sections?: readonly string[] | undefined;
  readonly symbol?: string | undefined;
}

export const guess = (role: Role, because: string): Label => ({ role, because, isGuess: true });

export interface NamedPiece extends Piece {
  readonly label: Label;
}

export function pieceOf(source: MapItem | ListedRange): Piece {
  const { va, pa, size } = source;
  const frames = pa === undefined ? undefined : rangeOf(pa, size);
  if (!('kind' in source))
    return { start: va, end: va + size, frames, copies: 1, rights: source.rights ?? '????', source };
  const isListed = source.kind === 'pages';
  return {
    start: va,
    end: va + extentOf(source),
    frames: isListed ? frames : undefined,
    copies: isListed ? source.copies : 1,
    rights: rightsText(source.rights),
    source,
  };
}

/** Cuts it at those of some ascending addresses that lie inside it. What is folded stays whole. */
export function cutAt(piece: Piece, cuts: readonly Va[]): Piece[] {
  const { start, end, frames, copies, source } = piece;
  const inside = cuts.filter((cut) => cut > start && cut < end);
  if (!frames || copies > 1 || inside.length === 0) return [piece];
  return [start, ...inside].map((va, index) => {
    const pa: Pa = frames.start + va - start;
    return pieceOf({ ...source, va, pa, size: (inside[index] ?? end) - va });
  });
}

export const sizeOf = ({ start, end }: Range) => end - start;
export const totalSize = (ranges: readonly Range[]) => ranges.reduce((sum, each) => sum + sizeOf(each), 0n);
export const isUser = ({ rights }: Piece) => rights.includes('u');
export const canWrite = ({ rights }: Piece) => rights.includes('w');
export const canExecute = ({ rights }: Piece) => rights.includes('x');
export const memoryTypeOf = ({ source }: Piece) => ('kind' in source ? source.memoryType : undefined);

/** From the start of the first to the end of the last. */
export function spanOf(ranges: readonly Range[]): Range {
  return { start: ranges[0]?.start ?? 0n, end: ranges.at(-1)?.end ?? 0n };
}

/** Splits a list wherever an item does not go on from the one before. */
export function streaks<Item>(items: readonly Item[], goesOn: (a: Item, b: Item) => boolean): Item[][] {
  const all: Item[][] = [];
  for (const item of items) {
    const streak = all.at(-1);
    if (streak && goesOn(streak.at(-1) as Item, item)) streak.push(item);
    else all.push([item]);
  }
  return all;
}
