import { partsWithin } from '../../core/address.ts';
import type { Evidence } from './evidence.ts';
import { canExecute, canWrite, isUser, type Piece, streaks, totalSize } from './piece.ts';

const MIB = 1n << 20n;
/** Where the size of memory is not known. */
const SURELY_LINEAR = 64n * MIB;

const offsetOf = ({ start, frames, copies }: Piece) =>
  frames && copies === 1 ? start - frames.start : undefined;

/** The pieces that are a window on physical memory, each with its offset. */
export function linearMaps(pieces: readonly Piece[], evidence: Evidence): Map<Piece, bigint> {
  const offsets = new Map<Piece, bigint>();
  for (const chain of streaks(pieces, (a, b) => offsetOf(a) === offsetOf(b) && isUser(a) === isUser(b))) {
    const offset = offsetOf(chain[0] as Piece);
    if (offset !== undefined && isWindow(chain, offset, evidence))
      for (const piece of chain) offsets.set(piece, offset);
  }
  return offsets;
}

/** A kernel's image and a huge page lie at one offset too. A window starts where memory does, or shows much of it. */
function isWindow(chain: readonly Piece[], offset: bigint, { memory }: Evidence): boolean {
  const [first, size] = [chain[0] as Piece, totalSize(chain)];
  if (offset === 0n) return !isUser(first) || size >= MIB;
  if (size < MIB || isUser(first)) return false;
  const startsWithCode = canExecute(first) && !canWrite(first);
  if (!startsWithCode && first.frames?.start === (memory?.[0]?.start ?? 0n)) return true;
  if (!memory) return size >= SURELY_LINEAR;
  const shown = totalSize(chain.flatMap(({ frames }) => (frames ? partsWithin(memory, frames) : [])));
  return shown * 2n >= totalSize(memory);
}
