// The sides of boxes and the stems of arrows, which cost half as much drawn downward as they do a row at a time.
import { BLANK, type Cell, codeOf } from './cells.ts';

const [SOLID, DASHED] = ['│', '╎'].map((character) => character.charCodeAt(0));
/** A shorter one does not repay the move to its top. */
const SHORTEST = 3;

/** A row that is to be painted. */
export interface Change {
  before: readonly Cell[];
  after: readonly Cell[];
}

export interface Upright {
  readonly cell: Cell;
  readonly column: number;
  readonly top: number;
  readonly end: number;
}

/** Takes them out of `changes`, which has one for each row. Blanks are left in their place, so that an erase can cross them. */
export function takeUprights(changes: readonly (Change | undefined)[]): Upright[] {
  const uprights: Upright[] = [];
  for (let top = 0; top + SHORTEST <= changes.length; top++) {
    const first = changes[top];
    if (!first || !changes[top + SHORTEST - 1]) continue;
    // After the last column the cursor is not known.
    for (let column = 0; column < first.after.length - 1; column++) {
      const cell = first.after[column] ?? BLANK;
      if (codeOf(cell) !== SOLID && codeOf(cell) !== DASHED) continue;
      let end = top;
      while (changes[end]?.after[column] === cell && changes[end]?.before[column] !== cell) end++;
      if (end - top < SHORTEST) continue;
      uprights.push({ cell, column, top, end });
      for (const change of changes.slice(top, end)) if (change) blankOut(change, column);
    }
  }
  return uprights;
}

function blankOut(change: Change, column: number): void {
  change.before = change.before.with(column, BLANK);
  change.after = change.after.with(column, BLANK);
}
