import type { Row, Span } from '../spans.ts';
import { PLAIN, type Style } from '../terminal/style.ts';

/** Cells to draw on, in any order. Every character is one cell wide. */
export class Grid {
  /** Each is as long as what has been put on it. */
  private readonly texts: string[];
  private readonly styles: Style[][];

  /** The columns from `left` on are in view, and what falls outside is dropped. */
  constructor(
    private readonly left: number,
    private readonly width: number,
    height: number,
  ) {
    this.texts = Array<string>(height).fill('');
    this.styles = this.texts.map(() => []);
  }

  /** The first column that is out of view. */
  get right(): number {
    return this.left + this.width;
  }

  put(x: number, y: number, text: string, style: Style): void {
    const line = this.texts[y];
    const styles = this.styles[y];
    const start = Math.max(x - this.left, 0);
    const end = Math.min(x - this.left + text.length, this.width);
    if (line === undefined || !styles || start >= end) return;
    const shown = text.slice(start - x + this.left, end - x + this.left);
    this.texts[y] = line.slice(0, start).padEnd(start) + shown + line.slice(end);
    while (styles.length < start) styles.push(PLAIN);
    for (let column = start; column < end; column++) styles[column] = style;
  }

  /** From `top` down to just above `end`. */
  putDown(x: number, top: number, end: number, character: string, style: Style): void {
    for (let y = top; y < end; y++) this.put(x, y, character, style);
  }

  rows(): Row[] {
    return this.styles.map((styles, y) => {
      const spans: Span[] = [];
      for (let start = 0, column = 1; column <= styles.length; column++) {
        if (column < styles.length && styles[column] === styles[start]) continue;
        spans.push([this.texts[y]?.slice(start, column) ?? '', styles[start] ?? PLAIN]);
        start = column;
      }
      return spans;
    });
  }
}
