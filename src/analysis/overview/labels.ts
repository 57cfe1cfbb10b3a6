// What each piece of an address space is. The strongest evidence is asked first.

import { alignDown, compareAddresses, overlaps, partsWithin, rangeOf, type Va } from '../../core/address.ts';
import { counted } from '../../core/format.ts';
import { isCode, isWritable } from '../sections/placement.ts';
import type { Work } from '../work.ts';
import { type Evidence, holds } from './evidence.ts';
import { linearMaps } from './linear-maps.ts';
import {
  canExecute,
  canWrite,
  guess,
  isUser,
  type Label,
  memoryTypeOf,
  type NamedPiece,
  PIECES_BETWEEN_PAUSES,
  type Piece,
  type Role,
  sizeOf,
  streaks,
  totalSize,
} from './piece.ts';
import { stacksIn } from './stacks.ts';

/** Less than this inside a linear map is a trampoline, and not the kernel. */
const SMALLEST_KERNEL = 16n << 10n;

const known = (role: Role, because: string): Label => ({ role, because, isGuess: false });

/** The page boundaries at which sections begin and end, ascending. */
export function sectionCuts({ sections, pageSize }: Evidence): Va[] {
  const cuts = sections.flatMap(({ va, size }) => [va, va + size + pageSize - 1n]);
  return [...new Set(cuts.map((cut) => alignDown(cut, pageSize)))].sort(compareAddresses);
}

export function* labelled(pieces: readonly Piece[], evidence: Evidence): Work<NamedPiece[]> {
  yield { pause: 'looking for linear maps' };
  const offsets = linearMaps(pieces, evidence);
  yield { pause: 'looking for stacks' };
  const stacks = stacksIn(pieces, evidence);
  const byRights = rightsReader(pieces, evidence);
  const labelOf = (piece: Piece): Label => {
    if (evidence.isSchematic)
      return { ...(asFolded(piece) ?? known('pages', 'a valid page has every right')), isOwnerless: true };
    if (evidence.stage === 2)
      return {
        ...(asFolded(piece) ?? asDevices(piece, evidence) ?? known('pages', "the guest's memory")),
        isOwnerless: true,
      };
    const offset = offsets.get(piece);
    const certain = asFolded(piece) ?? asSections(piece, evidence) ?? asDevices(piece, evidence);
    if (certain) return certain;
    const plain = stacks.get(piece) ?? byRights(piece);
    if (offset === undefined) return piece.name ? { ...plain, ...piece.name } : plain;
    if (plain.role === 'code' && (sizeOf(piece) >= SMALLEST_KERNEL || holds(piece, evidence.ip)))
      return plain;
    const because = offset === 0n ? 'each address is its own frame' : 'its frames lie at one offset';
    return { ...known('linear-map', because), offset };
  };
  const named: NamedPiece[] = [];
  for (const piece of pieces) {
    if (named.push({ label: labelOf(piece), ...piece }) % PIECES_BETWEEN_PAUSES === 0)
      yield { pause: `naming: ${counted(named.length, 'range')}` };
  }
  return named;
}

function asFolded({ source }: Piece): Label | undefined {
  if (!('kind' in source)) return undefined;
  if (source.kind === 'self-map') return known('self-map', 'an entry points back at its own table');
  if (source.kind === 'repeat') return known('aliases', 'the same tables again');
  return source.copies > 1
    ? known('aliases', `the same frames ${counted(source.copies, 'time')}`)
    : undefined;
}

function asSections(piece: Piece, evidence: Evidence): Label | undefined {
  const sections = evidence.sections.filter(({ va, size }) => overlaps(piece, rangeOf(va, size)));
  if (sections.length === 0) return undefined;
  const role = !sections.some(isCode) ? 'data' : sections.some(isWritable) ? 'code-and-data' : 'code';
  return { ...known(role, 'the ELF file says so'), sections: sections.map(({ name }) => name) };
}

function asDevices(piece: Piece, { memory }: Evidence): Label | undefined {
  const type = memoryTypeOf(piece);
  if (!memory) return type ? guess('devices', `its memory type is ${type}`) : undefined;
  const { frames } = piece;
  if (!frames) return undefined;
  // The window on a machine's devices may take in its ROM, but one on RAM starts in it.
  const inside = partsWithin(memory, frames);
  const isOutside =
    inside.length === 0 ||
    (frames.start > (memory[0]?.start ?? 0n) &&
      inside[0]?.start !== frames.start &&
      totalSize(inside) * 16n < sizeOf(frames));
  if (!isOutside) return undefined;
  return type ? known('devices', `${type}, and outside memory`) : guess('devices', 'it leads outside memory');
}

/** Where every page may be executed, as without a no-execute bit, that right tells nothing. */
function rightsReader(pieces: readonly Piece[], { ip }: Evidence): (piece: Piece) => Label {
  const [user, kernel] = [pieces.filter(isUser), pieces.filter((piece) => !isUser(piece))].map((own) => ({
    isTelling: own.some(({ rights }) => rights[2] === '-'),
    lowest: new Set(streaks(own, (a, b) => a.end === b.start)[0]),
  }));
  return (piece) => {
    const side = isUser(piece) ? user : kernel;
    if (holds(piece, ip) && piece.rights[2] !== '-')
      return canWrite(piece)
        ? guess('code-and-data', 'writable, and ip points into it')
        : known('code', 'ip points into it');
    if (piece.rights[2] === '-') return known('data', 'it cannot be executed');
    if (side?.isTelling && canExecute(piece))
      return canWrite(piece)
        ? guess('code-and-data', 'writable and executable')
        : known('code', 'executable and read-only');
    if (canWrite(piece)) return guess('data', 'it is writable');
    const isWhereCodeIs = side?.lowest.has(piece) || (!isUser(piece) && sizeOf(piece) >= SMALLEST_KERNEL);
    return isWhereCodeIs && piece.rights[1] === '-'
      ? guess('code', 'read-only, and where a program would be')
      : guess('data', 'nothing marks it as code');
  };
}
