import { BLANK, COVERED, type Line, parseLine } from './cells.ts';
import { Pen } from './pen.ts';
import { type Scroll, scrollBetween } from './scrolling.ts';
import { type Change, takeUprights } from './uprights.ts';

const movesIn = ({ first, last, shift }: Scroll, row: number) => row >= first + shift && row <= last + shift;

/** What the terminal shows. Given a whole frame, it returns the fewest bytes that it can find to get there. */
export class Screen {
  private readonly pen: Pen;
  private readonly blank: Line;
  private readonly shown: Line[];

  constructor(
    readonly columns: number,
    readonly height: number,
  ) {
    this.blank = { source: '', cells: Array.from({ length: columns }, () => BLANK) };
    this.shown = Array.from({ length: height }, () => this.blank);
    this.pen = new Pen(columns);
    this.pen.clear();
  }

  update(frame: readonly string[]): string {
    const wanted = this.shown.map((line, row) => this.lineFor(frame[row] ?? '', line));
    const scroll = scrollBetween(this.shown, wanted, this.blank);
    // The rows that will move are mended first, which leaves the cursor where it has to be.
    if (scroll) {
      this.paintAll(
        this.shown.map((line, row) => (movesIn(scroll, row) ? wanted[row - scroll.shift] : line)),
        0,
      );
      this.scroll(scroll);
    }
    this.paintAll(wanted, scroll && scroll.shift > 0 ? scroll.last + 1 : 0);
    return this.pen.take();
  }

  /** From the row `start`, and round to it. */
  private paintAll(wanted: readonly (Line | undefined)[], start: number): void {
    const changes = wanted.map((line, row): Change | undefined => {
      const before = this.shown[row] ?? this.blank;
      if (!line || line === before) return undefined;
      this.shown[row] = line;
      return { before: before.cells, after: line.cells };
    });
    const uprights = takeUprights(changes);
    for (let count = 0; count < this.height; count++) {
      const row = (start + count) % this.height;
      const change = changes[row];
      if (change) this.paint(row, change);
    }
    for (const [index, { cell, column, top, end }] of uprights.entries()) {
      // Every other one is drawn upward, from where the last has left the cursor.
      for (let row = top; row < end; row++) this.pen.put(index % 2 ? top + end - 1 - row : row, column, cell);
    }
  }

  private lineFor(source: string, likely: Line): Line {
    if (source === likely.source) return likely;
    return this.shown.find((line) => line.source === source) ?? parseLine(source, this.blank);
  }

  private scroll({ first, last, shift }: Scroll): void {
    const count = Math.abs(shift);
    const [top, bottom] = shift > 0 ? [first, last + count] : [first - count, last];
    this.pen.scroll(top, bottom, shift);
    this.shown.splice(shift > 0 ? top : bottom + 1 - count, count);
    this.shown.splice(shift > 0 ? bottom + 1 - count : top, 0, ...Array<Line>(count).fill(this.blank));
  }

  private paint(row: number, { before, after }: Change): void {
    for (let column = 0; column < after.length; column++) {
      const cell = after[column] ?? BLANK;
      if (cell === before[column] || cell === COVERED) continue;
      if (cell !== BLANK) {
        this.pen.put(row, column, cell, after);
        continue;
      }
      let end = column;
      for (let at = column; after[at] === BLANK; at++) if (before[at] !== BLANK) end = at + 1;
      this.pen.blankOut(row, column, end, after, end < after.length && after[end] !== before[end]);
      column = end - 1;
    }
  }
}
