// Finds the rows of a log or a list that have scrolled, so that the terminal can move them.
import { distance, type Line } from './cells.ts';

const MAX_SHIFT = 8;
/** For a single row, the move costs about as much as it saves. */
const FEWEST_ROWS = 2;
/** The bytes that it takes to have fewer rows scroll than usual, and then all of them again. */
const CHANGE_OF_REGION = 24;

/** Rows `first` to `last` are to show what lies `shift` rows below each. */
export interface Scroll {
  first: number;
  last: number;
  readonly shift: number;
}

/** Equal lines have to be the same object. */
export function scrollBetween(
  shown: readonly Line[],
  wanted: readonly Line[],
  blank: Line,
): Scroll | undefined {
  let best: Scroll | undefined;
  let most = FEWEST_ROWS - 1;
  for (let shift = -MAX_SHIFT; shift <= MAX_SHIFT; shift++) {
    for (let row = 0, first = 0, saved = 0; shift !== 0 && row < wanted.length; row++) {
      if (row + shift < 0 || row + shift >= shown.length || wanted[row] !== shown[row + shift]) {
        first = row + 1;
        saved = 0;
      } else if (wanted[row] !== shown[row] && ++saved > most) {
        most = saved;
        best = { first, last: row, shift };
      }
    }
  }
  if (best) widen(best, shown, wanted, blank);
  return best;
}

/** The next row often differs only in its marker, and is worth taking along. */
function widen(scroll: Scroll, shown: readonly Line[], wanted: readonly Line[], blank: Line): void {
  const { first, last, shift } = scroll;
  const next = shift > 0 ? last + 1 : first - 1;
  const [moved, target, vacated] = [shown[next + shift], wanted[next], wanted[next + shift]];
  if (!moved || !target || !vacated) return;
  const ifTaken = distance(moved, target) + distance(blank, vacated);
  if (ifTaken > distance(blank, target) + distance(moved, vacated) + CHANGE_OF_REGION) return;
  if (shift > 0) scroll.last = next;
  else scroll.first = next;
}
