import { BLANK, type Cell, COVERED, type Line, parseLine } from './cells.ts';
import { Pen } from './pen.ts';
import { type Scroll, scrollBetween } from './scrolling.ts';

/** Fewer blanks are cheaper to write out. An erase leaves the cursor behind, so it needs more if text follows at once. */
const [SHORTEST_ERASE, SHORTEST_ERASE_BEFORE_TEXT] = [5, 11];

/** What the terminal shows. Given a whole frame, it returns the fewest bytes that it can find to get there. */
export class Screen {
  private readonly pen: Pen;
  private readonly blank: Line;
  private shown: Line[];

  constructor(
    readonly columns: number,
    readonly height: number,
  ) {
    this.blank = { source: '', cells: Array.from({ length: columns }, () => BLANK) };
    this.shown = Array.from({ length: height }, () => this.blank);
    this.pen = new Pen(columns);
    this.pen.clear();
  }

  update(frame: string): string {
    const sources = frame.split('\n');
    const wanted = this.shown.map((line, row) => this.lineFor(sources[row] ?? '', line));
    const scroll = scrollBetween(this.shown, wanted, this.blank);
    // From the row where the cursor is, and round to it.
    const start = scroll ? this.scroll(scroll) : 0;
    for (let count = 0; count < this.height; count++) {
      const row = (start + count) % this.height;
      const before = this.shown[row] ?? this.blank;
      const after = wanted[row] ?? this.blank;
      if (after !== before) this.paint(row, before.cells, after.cells);
    }
    this.shown = wanted;
    return this.pen.take();
  }

  private lineFor(source: string, likely: Line): Line {
    if (source === likely.source) return likely;
    return this.shown.find((line) => line.source === source) ?? parseLine(source, this.blank);
  }

  /** Returns the first row that it leaves blank. */
  private scroll({ first, last, shift }: Scroll): number {
    const count = Math.abs(shift);
    const [from, to] = shift > 0 ? [first, last + 1] : [last + 1 - count, first - count];
    this.pen.moveRows(from, to, count);
    this.shown.splice(from, count);
    this.shown.splice(to, 0, ...Array<Line>(count).fill(this.blank));
    return to;
  }

  private paint(row: number, before: readonly Cell[], after: readonly Cell[]): void {
    for (let column = 0; column < after.length; column++) {
      const cell = after[column] ?? BLANK;
      if (cell === before[column] || cell === COVERED) continue;
      this.pen.moveTo(row, column, after);
      const blanks = cell === BLANK ? worthErasing(before, after, column) : 0;
      if (blanks === 0) this.pen.write(cell);
      else {
        this.pen.erase(blanks);
        column += blanks - 1;
      }
    }
  }
}

/** How many cells to erase from `start`, if that is cheaper than writing spaces. */
function worthErasing(before: readonly Cell[], after: readonly Cell[], start: number): number {
  let end = start;
  for (let column = start; column < after.length && after[column] === BLANK; column++)
    if (before[column] !== BLANK) end = column + 1;
  const textFollows = end < after.length && after[end] !== before[end];
  return end - start >= (textFollows ? SHORTEST_ERASE_BEFORE_TEXT : SHORTEST_ERASE) ? end - start : 0;
}
