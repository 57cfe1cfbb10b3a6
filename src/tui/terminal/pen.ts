import { BLANK, type Cell, codeOf, styleOf } from './cells.ts';
import { PLAIN, type Style, showsOnBlank, transition } from './style.ts';
import { isNarrow, isWide } from './width.ts';

const CSI = '\x1b[';
/** Unlike a line feed, these mean the same whatever the tty's driver does to output. */
const [DOWN, NEXT_LINE] = ['\x1bD', '\x1bE'];
const UNKNOWN = -2;
/** A gap of this many cells costs no less to write again than to jump. */
const SHORTEST_JUMP = 4;

const sequence = (count: number, final: string) => `${CSI}${count === 1 ? '' : count}${final}`;
const back = (count: number) => (count < SHORTEST_JUMP ? '\b'.repeat(count) : sequence(count, 'D'));

/** The terminal's cursor and current style, and the bytes that change them. All are a VT220's. */
export class Pen {
  private output = '';
  private row = UNKNOWN;
  private column = 0;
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
    this.output += `${CSI}m${CSI}2J`;
  }

  /** `shown` is what the row holds to the left of `column`. */
  moveTo(row: number, column: number, shown: readonly Cell[] = []): void {
    const ahead = column - this.column;
    if (row === this.row && ahead >= 0) this.output += this.rewritten(shown, column) ?? sequence(ahead, 'C');
    else if (row === this.row + 1 && column === 0) this.output += NEXT_LINE;
    else {
      const absolute = column === 0 ? sequence(row + 1, 'H') : `${CSI}${row + 1};${column + 1}H`;
      const relative = row === this.row + 1 && DOWN + (ahead > 0 ? sequence(ahead, 'C') : back(-ahead));
      this.output += relative && relative.length < absolute.length ? relative : absolute;
    }
    this.row = row;
    this.column = column;
  }

  write(cell: Cell): void {
    if (cell === BLANK) this.useAnyBlankStyle();
    else this.use(styleOf(cell));
    const code = codeOf(cell);
    const character = String.fromCodePoint(code);
    if (code < 0x7f || isNarrow(character)) {
      this.output += character;
      if (++this.column === this.columns) this.row = UNKNOWN;
    } else {
      // Terminals disagree on the width of the rest, so its cells are cleared first and the cursor is placed anew.
      this.output += sequence(isWide(code) ? 2 : 1, 'X') + character;
      this.row = UNKNOWN;
    }
  }

  /** The cursor stays where it is. */
  erase(count: number): void {
    this.useAnyBlankStyle();
    this.output += sequence(count, 'X');
  }

  /** Takes `count` rows out at `from`, and puts as many blank ones in at `to`. The rows between them shift. */
  moveRows(from: number, to: number, count: number): void {
    this.useAnyBlankStyle();
    this.moveTo(from, 0);
    this.output += sequence(count, 'M');
    this.moveTo(to, 0);
    this.output += sequence(count, 'L');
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

  private useAnyBlankStyle(): void {
    if (showsOnBlank(this.style)) this.use(PLAIN);
  }

  private use(style: Style): void {
    if (style !== this.style) this.output += transition(this.style, style);
    this.style = style;
  }
}
