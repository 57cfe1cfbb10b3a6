// A line of a frame, as the cells that a terminal would hold.
import { afterCode, PLAIN, type Style, showsOnBlank } from './style.ts';
import { isWide } from './width.ts';

/** A code point, and above it a style. Cells that look the same are equal. */
export type Cell = number;

export const BLANK: Cell = 0x20;
/** The second cell of a wide character. */
export const COVERED: Cell = 0;

const CODE_BITS = 21;
const [ESCAPE, SEMICOLON, FINAL, ZERO] = [0x1b, 0x3b, 0x6d, 0x30];

export const codeOf = (cell: Cell): number => cell & ((1 << CODE_BITS) - 1);
export const styleOf = (cell: Cell): Style => cell >>> CODE_BITS;

export interface Line {
  readonly source: string;
  readonly cells: readonly Cell[];
}

/** The only escape sequences in `source` are SGR. `blank` gives the width. */
export function parseLine(source: string, blank: Line): Line {
  const cells = blank.cells.slice();
  let style = PLAIN;
  for (let at = 0, column = 0; at < source.length && column < cells.length; at++) {
    const code = source.codePointAt(at) ?? BLANK;
    if (code === ESCAPE) {
      at++;
      for (let unit = 0, number = 0; unit !== FINAL && ++at < source.length; ) {
        unit = source.charCodeAt(at);
        if (unit === SEMICOLON || unit === FINAL) {
          style = afterCode(style, number);
          number = 0;
        } else number = 10 * number + unit - ZERO;
      }
      continue;
    }
    if (code !== BLANK || showsOnBlank(style)) cells[column] = code | (style << CODE_BITS);
    column++;
    if (isWide(code) && column < cells.length) cells[column++] = COVERED;
    if (code > 0xffff) at++;
  }
  return { source, cells };
}

/** The cells that would have to be written to make one line of the other. */
export function distance({ cells: from }: Line, { cells: to }: Line): number {
  let count = 0;
  for (let column = 0; column < to.length; column++) if (from[column] !== to[column]) count++;
  return count;
}
