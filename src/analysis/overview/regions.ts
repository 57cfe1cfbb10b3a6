// Groups pieces into as many regions as a picture has rows for.
import type { Range } from '../../core/address.ts';
import { isUser, type NamedPiece, type Role, sizeOf, spanOf, streaks } from './piece.ts';

export interface Region extends Range {
  readonly pieces: readonly NamedPiece[];
}

/** When not all can be shown, like pieces that are nearer than this stay together. */
const NEAR = 64n << 20n;

/** How much a role is worth a region of its own. */
const PROMINENCE: Partial<Record<Role, number>> = {
  'self-map': 60,
  'linear-map': 40,
  stack: 40,
  devices: 16,
  code: 24,
};
const [BETWEEN_PRIVILEGES, BETWEEN_ROLES] = [200, 8];

const LARGEST_ISLAND = 1n << 20n;
const NEVER_LOST: readonly Role[] = ['code', 'stack', 'self-map', 'linear-map'];

const bitsOf = (size: bigint) => size.toString(2).length;

function isAlike(a: NamedPiece, b: NamedPiece): boolean {
  return a.label.role === b.label.role && a.label.offset === b.label.offset && isUser(a) === isUser(b);
}

/** It has nothing to show but its lines of `map`. */
export function isUniform({ pieces }: Region): boolean {
  return streaks(pieces, isNear).length === 1;
}

const isNear = (a: NamedPiece, b: NamedPiece) => isAlike(a, b) && b.start - a.end < NEAR;

const isSeamless = (a: NamedPiece, b: NamedPiece) =>
  isAlike(a, b) && a.end === b.start && String(a.label.sections) === String(b.label.sections);

const regionOf = (pieces: readonly NamedPiece[]): Region => ({ pieces, ...spanOf(pieces) });

/** The widest gap inside a region, if it is wide enough to have parted it in a picture with more rows. */
export function hiddenGap({ pieces }: Region): bigint | undefined {
  const widest = pieces.reduce((most, { start }, index) => {
    const gap = start - (pieces[index - 1]?.end ?? start);
    return gap > most ? gap : most;
  }, 0n);
  return widest >= NEAR ? widest : undefined;
}

/** The offset of a region that is all one linear map. */
export function offsetOf({ pieces }: Region): bigint | undefined {
  const offset = pieces[0]?.label.offset;
  return offset !== undefined && pieces.every(({ label }) => label.offset === offset) ? offset : undefined;
}

/** A row for each region, one for each gap, and one for each offset that has to be spelled out. */
function rowsFor(regions: readonly Region[]): number {
  return regions.reduce(
    (rows, region, index) =>
      rows +
      1 +
      Number(Boolean(offsetOf(region))) +
      Number(index > 0 && regions[index - 1]?.end !== region.start),
    0,
  );
}

function importance(lower: Region, upper: Region): number {
  const [a, b] = [lower.pieces.at(-1), upper.pieces[0]] as [NamedPiece, NamedPiece];
  const smaller = Math.min(bitsOf(sizeOf(lower)), bitsOf(sizeOf(upper)));
  const prominence = Math.max(PROMINENCE[a.label.role] ?? 0, PROMINENCE[b.label.role] ?? 0);
  return (
    (isUser(a) === isUser(b) ? 0 : BETWEEN_PRIVILEGES) +
    (isAlike(a, b) ? 0 : BETWEEN_ROLES + prominence) +
    bitsOf(upper.start - lower.end) * 0.75 +
    smaller / 2
  );
}

/** A few pages amid others that belong together, as a device's are among a kernel's allocations. */
function isIsland(parts: readonly Region[], index: number): boolean {
  const [below, part, above] = [parts[index - 1]?.pieces.at(-1), parts[index], parts[index + 1]?.pieces[0]];
  if (!below || !part || !above || !isNear(below, above) || sizeOf(part) > LARGEST_ISLAND) return false;
  return part.pieces.every(
    (piece) => isUser(piece) === isUser(below) && !NEVER_LOST.includes(piece.label.role),
  );
}

/** Ascending. Where they would take more than `rows`, the borders that say least are left out. */
export function regionsOf(pieces: readonly NamedPiece[], rows: number): Region[] {
  const finest = streaks(pieces, isSeamless);
  if (finest.length <= rows && rowsFor(finest.map(regionOf)) <= rows) return finest.map(regionOf);

  const parts = streaks(pieces, isNear).map(regionOf);
  // Among equals the roundest index comes first, which divides evenly.
  const borders = parts
    .slice(1)
    .map((part, index) => ({ at: index + 1, worth: importance(parts[index] as Region, part) }))
    .sort((a, b) => b.worth - a.worth || (b.at & -b.at) - (a.at & -a.at));
  const firsts = [0];
  for (const { pieces } of parts) firsts.push((firsts.at(-1) ?? 0) + pieces.length);
  const dividedAt = (cuts: readonly number[]) =>
    [0, ...cuts]
      .sort((a, b) => a - b)
      .map((at, index, all) => regionOf(pieces.slice(firsts[at], firsts[all[index + 1] ?? parts.length])));
  const major = borders.filter(({ at }) => !isIsland(parts, at) && !isIsland(parts, at - 1));
  const cuts: number[] = [];
  for (const { at } of (major.length > 0 ? major : borders).slice(0, rows))
    if (cuts.length === 0 || rowsFor(dividedAt([...cuts, at])) <= rows) cuts.push(at);
  return dividedAt(cuts);
}
