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

interface Piece {
  readonly x: number;
  readonly y: number;
  readonly text: Measured;
  readonly transformers: readonly Transformer[];
}

/** For `output.js`. A row's pieces have to come from left to right, and a transformer has to keep a line's width. */
export class Output {
  /** That of Ink's last render. */
  static newest: Output | undefined;
  private readonly pieces: Piece[] = [];

  constructor(private readonly size: { readonly height: number }) {
    Output.newest = this;
  }

  write(x: number, y: number, text: string, { transformers }: Pick<Piece, 'transformers'>): void {
    this.pieces.push({ x, y, text: measureText(text), transformers });
  }

  /** Ink gets nothing to write: `InkHost` asks for the rows. */
  get(): { output: string; height: number } {
    return { output: '', height: this.size.height };
  }

  /** With what the transformers make of each line now. */
  rows(): string[] {
    const rows = Array<string>(this.size.height).fill('');
    const ends = Array<number>(rows.length).fill(0);
    for (const { x, y, text, transformers } of this.pieces) {
      for (let index = 0; index < text.height && y + index < rows.length; index++) {
        let line = text.lines[index] ?? '';
        for (const transform of transformers) line = transform(line, index);
        const gap = x - (ends[y + index] ?? 0);
        rows[y + index] += gap > 0 ? ' '.repeat(gap) + line : line;
        ends[y + index] = x + (text.widths[index] ?? 0);
      }
    }
    return rows;
  }
}
