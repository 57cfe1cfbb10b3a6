// Stands in for the parts of Ink that measure, wrap and composite text; scripts/build/index.js swaps it in.
//
// Ink splits every character of every frame into styled tokens, and caches each string that it has
// ever measured. That is most of a keystroke, and grows without bound. Our panes give it lines that
// are already clean, styled and clipped, and that never overlap, so placing them is enough.
//
// These are Ink's internals, which is why package.json pins its exact version. After an upgrade,
// test/tui/terminal/stock-ink.test.ts shows whether the screen is still the one that stock Ink draws.
import { SGR, widthOf } from './width.ts';

const CACHED_TEXTS = 64;

interface Measured {
  readonly lines: readonly string[];
  readonly widths: readonly number[];
  readonly width: number;
  readonly height: number;
}

const measured = new Map<string, Measured>();

/** For `measure-text.js`. */
export function measureText(text: string): Measured {
  let known = measured.get(text);
  if (!known) {
    if (measured.size >= CACHED_TEXTS) measured.clear();
    const lines = text === '' ? [] : text.split('\n');
    const widths = lines.map((line) => widthOf(line.replace(SGR, '')));
    known = { lines, widths, width: Math.max(0, ...widths), height: lines.length };
    measured.set(text, known);
  }
  return known;
}

/** For `widest-line`. */
export function widestLine(text: string): number {
  return measureText(text).width;
}

/** For `get-max-width.js`. */
export function unlimited(): number {
  return Number.POSITIVE_INFINITY;
}

/** For `wrap-text.js`, `wrap-ansi` and `sanitize-ansi.js`. */
export function unchanged(text: string): string {
  return text;
}

type Transformer = (line: string, index: number) => string;

/** For `output.js`. A row's pieces have to come from left to right, and a transformer has to keep a line's width. */
export class Output {
  private readonly rows: string[];
  private readonly ends: number[];

  constructor({ height }: { height: number }) {
    this.rows = Array<string>(height).fill('');
    this.ends = Array<number>(height).fill(0);
  }

  write(
    x: number,
    y: number,
    text: string,
    { transformers }: { transformers: readonly Transformer[] },
  ): void {
    const { lines, widths } = measureText(text);
    for (let index = 0; index < lines.length && y + index < this.rows.length; index++) {
      let line = lines[index] ?? '';
      for (const transform of transformers) line = transform(line, index);
      const gap = x - (this.ends[y + index] ?? 0);
      this.rows[y + index] += gap > 0 ? ' '.repeat(gap) + line : line;
      this.ends[y + index] = x + (widths[index] ?? 0);
    }
  }

  get(): { output: string; height: number } {
    return { output: this.rows.join('\n'), height: this.rows.length };
  }
}
