import type { Row, Span } from '../spans.ts';
import { PLAIN, type Style } from '../terminal/style.ts';

/** Cells to draw on, in any order. Every character is one cell wide. */
export class Grid {
  private readonly lines: { characters: string[]; styles: Style[] }[];

  /** The columns from `left` on are in view, and what falls outside is dropped. */
  constructor(
    private readonly left: number,
    private readonly width: number,
    height: number,
  ) {
    this.lines = Array.from({ length: height }, () => ({ characters: [], styles: [] }));
  }

  /** The first column that is out of view. */
  get right(): number {
    return this.left + this.width;
  }

  put(x: number, y: number, text: string, style: Style): void {
    const line = this.lines[y];
    for (let index = 0; line && index < text.length; index++) {
      const column = x + index - this.left;
      if (column < 0 || column >= this.width) continue;
      line.characters[column] = text.charAt(index);
      line.styles[column] = style;
    }
  }

  /** From `top` down to just above `end`. */
  putDown(x: number, top: number, end: number, character: string, style: Style): void {
    for (let y = top; y < end; y++) this.put(x, y, character, style);
  }

  rows(): Row[] {
    return this.lines.map(({ characters, styles }) => {
      const spans: [string, Style][] = [];
      for (let column = 0; column < characters.length; column++) {
        const [character, style, last] = [characters[column] ?? ' ', styles[column] ?? PLAIN, spans.at(-1)];
        if (last?.[1] === style) last[0] += character;
        else spans.push([character, style]);
      }
      return spans satisfies Span[];
    });
  }
}
