// Stands in for the parts of Ink that measure, wrap and composite text; scripts/build/index.js swaps it in.
//
// Ink splits every character of every frame into styled tokens, and caches each string that it has
// ever measured. That is most of a keystroke, and grows without bound. Our panes give it lines that
// are already clean, styled and clipped, and that never overlap, so placing them is enough.
//
// These are Ink's internals, which is why package.json pins its exact version. After an upgrade,
// test/tui/terminal/stock-ink.test.ts shows whether the screen is still the one that stock Ink draws.
import { SGR, widthOf } from './width.ts';

const CACHED_LINES = 2048;
const widths = new Map<string, number>();

function lineWidth(line: string): number {
  let width = widths.get(line);
  if (width === undefined) {
    if (widths.size >= CACHED_LINES) widths.clear();
    width = widthOf(line.replace(SGR, ''));
    widths.set(line, width);
  }
  return width;
}

/** For `measure-text.js`. */
export function measureText(text: string): { width: number; height: number } {
  const lines = text === '' ? [] : text.split('\n');
  return { width: Math.max(0, ...lines.map(lineWidth)), height: lines.length };
}

/** For `widest-line`. */
export function widestLine(text: string): number {
  return measureText(text).width;
}

/** For `wrap-text.js`, `wrap-ansi` and `sanitize-ansi.js`. */
export function unchanged(text: string): string {
  return text;
}

type Transformer = (line: string, index: number) => string;

/** For `output.js`. */
export class Output {
  private readonly rows: { x: number; line: string }[][];

  constructor({ height }: { height: number }) {
    this.rows = Array.from({ length: height }, () => []);
  }

  write(
    x: number,
    y: number,
    text: string,
    { transformers }: { transformers: readonly Transformer[] },
  ): void {
    for (const [index, line] of text.split('\n').entries()) {
      this.rows[y + index]?.push({
        x,
        line: transformers.reduce((result, transform) => transform(result, index), line),
      });
    }
  }

  get(): { output: string; height: number } {
    const lines = this.rows.map((pieces) => {
      let [row, end] = ['', 0];
      for (const { x, line } of pieces.sort((a, b) => a.x - b.x)) {
        row += ' '.repeat(Math.max(x - end, 0)) + line;
        end = x + lineWidth(line);
      }
      return row;
    });
    return { output: lines.join('\n'), height: lines.length };
  }
}
