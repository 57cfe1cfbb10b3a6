import { type Evidence, holds } from './evidence.ts';
import {
  canExecute,
  canWrite,
  guess,
  isUser,
  type Label,
  type Piece,
  sizeOf,
  spanOf,
  streaks,
} from './piece.ts';

const LARGEST_STACK = 8n << 20n;
const LARGEST_KERNEL_STACK = 64n << 10n;
/** So many blocks of one size, a guard apart, are no accident. */
const FEWEST_IN_A_ROW = 8;

type Found = readonly [pieces: readonly Piece[], label: Label];

/** The stacks and their guards. Only the one that sp is in is more than a guess. */
export function stacksIn(pieces: readonly Piece[], evidence: Evidence): Map<Piece, Label> {
  const blocks = streaks(pieces, (a, b) => a.end === b.start && isUser(a) === isUser(b));
  const current = stackAtSp(blocks, evidence);
  const guarded = guardedStacks(pieces, evidence);
  const hasUserStack = guarded.length > 0 || current.some(([found]) => found.some(isUser));
  const row = stacksInARow(blocks);
  const inRow = new Set(row.flatMap(([found]) => found));
  const all = [
    ...guarded,
    ...(hasUserStack ? [] : stackAtTop(blocks)),
    ...row,
    ...current.filter(([found]) => !found.some((piece) => inRow.has(piece))),
  ];
  return new Map(all.flatMap(([found, label]) => found.map((piece) => [piece, label] as const)));
}

function stackAtSp(blocks: readonly Piece[][], { sp, ip, pageSize }: Evidence): Found[] {
  const top = sp === undefined ? undefined : sp - 1n;
  const block = blocks.find((each) => holds(spanOf(each), top));
  const piece = block?.find((each) => holds(each, top));
  if (!block || !piece || !canWrite(piece) || holds(piece, ip)) return [];
  const most = isUser(piece) ? LARGEST_STACK : LARGEST_KERNEL_STACK;
  // A forked stack is read-only until it is written.
  const isAlone =
    block.every((each) => canWrite(each) || !canExecute(each)) &&
    !holds(spanOf(block), ip) &&
    sizeOf(spanOf(block)) <= most;
  const isGuess = !isAlone && sizeOf(piece) > pageSize;
  const label: Label = { role: 'stack', because: 'sp points into it', isGuess };
  return sizeOf(piece) <= most ? [[isAlone ? block : [piece], label]] : [];
}

/** One page that is closed to the user, amid the user's own. */
function guardedStacks(pieces: readonly Piece[], { pageSize }: Evidence): Found[] {
  return pieces.flatMap((guard, index): Found[] => {
    const [below, above] = [pieces[index - 1], pieces[index + 1]];
    if (!below || !above || isUser(guard) || !isUser(below) || !isUser(above) || !canWrite(above)) return [];
    if (sizeOf(guard) !== pageSize || below.end !== guard.start || guard.end !== above.start) return [];
    return [
      [[guard], guess('guard', "a kernel page amid the user's")],
      [[above], guess('stack', 'it lies just above a guard page')],
    ];
  });
}

/** A user's half ends at a power of two, or at three quarters of one. */
function stackAtTop(blocks: readonly Piece[][]): Found[] {
  const isNearTop = (end: bigint) => {
    const power = 1n << BigInt((end - 1n).toString(2).length);
    return [power, (power / 4n) * 3n].some((top) => end <= top && top - end < top / 128n);
  };
  const block = blocks
    .filter((each) => each.every(isUser))
    .slice(1)
    .findLast((each) => each.some(canWrite) && isNearTop(spanOf(each).end));
  return block && sizeOf(spanOf(block)) <= LARGEST_STACK
    ? [[block, guess('stack', "writable, at the top of the user's addresses")]]
    : [];
}

function stacksInARow(blocks: readonly Piece[][]): Found[] {
  const couldBeStack = (block: readonly Piece[]) =>
    block.every((piece) => canWrite(piece) && !isUser(piece)) &&
    sizeOf(spanOf(block)) <= LARGEST_KERNEL_STACK;
  const follows = (a: readonly Piece[], b: readonly Piece[]) => {
    const [lower, upper] = [spanOf(a), spanOf(b)];
    const isAlike = sizeOf(lower) === sizeOf(upper) && upper.start - lower.end <= sizeOf(lower);
    return isAlike && couldBeStack(a) && couldBeStack(b);
  };
  return streaks(blocks, follows)
    .filter((row) => row.length >= FEWEST_IN_A_ROW)
    .map((row) => [row.flat(), guess('stacks', 'blocks of one size, with a gap below each')]);
}
