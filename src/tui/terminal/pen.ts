import { BLANK, type Cell, codeOf, styleOf } from './cells.ts';
import { PLAIN, type Style, showsOnBlank, transition } from './style.ts';
import { isNarrow, isWide } from './width.ts';

const CSI = '\x1b[';
/** Unlike a line feed, these mean the same whatever the tty's driver does to output. */
const [DOWN, UP, NEXT_LINE] = ['\x1bD', '\x1bM', '\x1bE'];
const UNKNOWN = -2;
/** A gap of this many cells costs no less to write again than to jump. */
const SHORTEST_JUMP = 4;

/** Fewer blanks are cheaper to write out. An erase leaves the cursor behind, so it needs more if text follows at once. */
const [SHORTEST_ERASE, SHORTEST_ERASE_BEFORE_TEXT] = [5, 11];

const sequence = (count: number, final: string) => `${CSI}${count === 1 ? '' : count}${final}`;
const shorter = (a: string, b: string) => (b.length < a.length ? b : a);

function across(count: number): string {
  if (count > 0) return sequence(count, 'C');
  return -count < SHORTEST_JUMP ? '\b'.repeat(-count) : sequence(-count, 'D');
}

/** The terminal's cursor and current style, and the bytes that change them. All are a VT220's. */
export class Pen {
  private output = '';
  private row = UNKNOWN;
  /** Once the last column is written it is `columns`, and terminals disagree on what a move from there does. */
  private column = 0;
  /** The rows that scroll. They stay set, since it is nearly always the log that scrolls next. */
  private region: { readonly top: number; readonly bottom: number } | undefined;
  private style = PLAIN;

  constructor(private readonly columns: number) {}

  /** What has been written since the last call. */
  take(): string {
    const { output } = this;
    this.output = '';
    return output;
  }

  /** The screen alone: `ESC[3J` would wipe the user's scrollback too. */
  clear(): void {
    this.output += `${CSI}m${CSI}r${CSI}2J`;
  }

  /** `shown` is what the row holds to the left of `column`. */
  put(row: number, column: number, cell: Cell, shown: readonly Cell[] = []): void {
    // A short gap is written again in whichever style suits it, the old or the new.
    if (row !== this.row || this.rewritten(shown, column) === undefined) this.use(styleOf(cell));
    this.moveTo(row, column, shown);
    this.use(styleOf(cell));
    this.write(cell);
  }

  /** Makes blanks of the cells from `start` up to `end`. `wanted` is the whole row, as it is to be. */
  blankOut(row: number, start: number, end: number, wanted: readonly Cell[], textFollows: boolean): void {
    this.useAnyBlankStyle(textFollows ? styleOf(wanted[end] ?? BLANK) : PLAIN);
    // To erase from further left costs nothing, and may spare a move along the row.
    let earliest = start;
    while (earliest > 0 && wanted[earliest - 1] === BLANK) earliest--;
    const isNear = row - this.row === 0 || row - this.row === 1;
    const from = isNear && this.column >= earliest && this.column < start ? this.column : start;
    const spared = end - start + Math.min(start - from, SHORTEST_JUMP);
    if (spared >= (textFollows ? SHORTEST_ERASE_BEFORE_TEXT : SHORTEST_ERASE)) {
      this.moveTo(row, from, wanted);
      this.output += sequence(end - from, 'X');
    } else {
      this.moveTo(row, start, wanted);
      for (let column = start; column < end; column++) this.write(BLANK);
    }
  }

  /** Moves the rows from `top` to `bottom` up by `shift`, or down if that is negative. */
  scroll(top: number, bottom: number, shift: number): void {
    this.useAnyBlankStyle();
    if (this.region?.top !== top || this.region.bottom !== bottom) {
      this.output += `${CSI}${top + 1};${bottom + 1}r`;
      this.region = { top, bottom };
      this.row = UNKNOWN;
    }
    const edge = shift > 0 ? bottom : top;
    if (this.row !== edge) this.moveTo(edge, 0);
    this.output += (shift > 0 ? NEXT_LINE : UP).repeat(Math.abs(shift));
    if (shift > 0) this.column = 0;
  }

  private moveTo(row: number, column: number, shown: readonly Cell[] = []): void {
    const ahead = column - this.column;
    if (row === this.row && ahead >= 0) this.output += this.rewritten(shown, column) ?? sequence(ahead, 'C');
    else {
      let best = column === 0 ? sequence(row + 1, 'H') : `${CSI}${row + 1};${column + 1}H`;
      if (row === this.row + 1 && this.row !== this.region?.bottom) {
        best = shorter(best, NEXT_LINE + across(column));
        if (this.column < this.columns) best = shorter(best, DOWN + across(ahead));
      }
      if (row === this.row - 1 && this.row !== this.region?.top && this.column < this.columns)
        best = shorter(best, UP + across(ahead));
      this.output += best;
    }
    this.row = row;
    this.column = column;
  }

  private write(cell: Cell): void {
    const code = codeOf(cell);
    const character = String.fromCodePoint(code);
    if (code < 0x7f || isNarrow(character)) {
      this.output += character;
      this.column++;
    } else {
      // Terminals disagree on the width of the rest, so its cells are cleared first and the cursor is placed anew.
      this.output += sequence(isWide(code) ? 2 : 1, 'X') + character;
      this.row = UNKNOWN;
    }
  }

  /** The cells from the cursor up to `end`, if they are few and need no change of style. */
  private rewritten(shown: readonly Cell[], end: number): string | undefined {
    if (end - this.column >= SHORTEST_JUMP) return undefined;
    let text = '';
    for (let column = this.column; column < end; column++) {
      const cell = shown[column] ?? 0;
      const isInStyle = cell === BLANK ? !showsOnBlank(this.style) : styleOf(cell) === this.style;
      if (!isInStyle || codeOf(cell) < BLANK || codeOf(cell) >= 0x7f) return undefined;
      text += String.fromCharCode(codeOf(cell));
    }
    return text;
  }

  private useAnyBlankStyle(preferred = PLAIN): void {
    if (showsOnBlank(this.style)) this.use(showsOnBlank(preferred) ? PLAIN : preferred);
  }

  private use(style: Style): void {
    if (style !== this.style) this.output += transition(this.style, style);
    this.style = style;
  }
}
