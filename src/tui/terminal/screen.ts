import { afterCode, PLAIN, type Style, transition } from './style.ts';
import { characterWidth, isNarrow, SGR } from './width.ts';

/** The second cell of a wide character holds an empty string. */
interface Row {
  readonly source: string;
  readonly text: string;
  readonly characters: readonly string[];
  readonly styles: readonly Style[];
}

const CSI = '\x1b[';
const BLANK: Row = { source: '', text: '', characters: [], styles: [] };
const MAX_SCROLL = 8;
/** Shorter runs are cheaper to write out than to erase or to jump over. */
const [SHORTEST_ERASE, SHORTEST_JUMP] = [9, 4];

function parseRow(source: string): Row {
  const [characters, styles]: [string[], Style[]] = [[], []];
  let style = PLAIN;
  for (const [index, part] of source.split(SGR).entries()) {
    if (index % 2 === 1) {
      for (const code of part.split(';')) style = afterCode(style, Number(code));
      continue;
    }
    const narrow = isNarrow(part);
    if (narrow) for (let at = 0; at < part.length; at++) characters.push(part[at] as string);
    else
      for (const character of part)
        characters.push(...(characterWidth(character) === 2 ? [character, ''] : [character]));
    while (styles.length < characters.length) styles.push(style);
  }
  return { source, text: source.replace(SGR, ''), characters, styles };
}

/** What the terminal shows. Given a whole frame, it returns the fewest bytes that it can find to get there. */
export class Screen {
  private rows: Row[] = [];
  private output = '';
  /** Undefined where it is not certain. */
  private cursor: { row: number; column: number } | undefined;
  private style = PLAIN;
  private cleared = false;

  constructor(
    readonly columns: number,
    readonly height: number,
  ) {}

  update(frame: string): string {
    // Clears the screen alone: `ESC[3J` would wipe the user's scrollback too.
    this.output = this.cleared ? '' : `${CSI}m${CSI}2J`;
    this.cleared = true;
    const known = new Map(this.rows.map((row) => [row.source, row]));
    const wanted = frame.split('\n').map((source) => known.get(source) ?? parseRow(source));
    this.scroll(wanted.map(({ text }) => text));
    for (let row = 0; row < this.height; row++) {
      const [before, after] = [this.rows[row] ?? BLANK, wanted[row] ?? BLANK];
      if (after !== before) this.paint(row, before, after);
      this.rows[row] = after;
    }
    return this.output;
  }

  /** Lets the terminal move the rows of a log or a list that has scrolled. */
  private scroll(lines: readonly string[]): void {
    let best = { saved: 1, first: 0, last: 0, shift: 0 };
    for (let shift = -MAX_SCROLL; shift <= MAX_SCROLL; shift++) {
      for (let row = 0, first = 0, saved = 0; shift !== 0 && row < this.rows.length; row++) {
        if (lines[row] === undefined || lines[row] !== this.rows[row + shift]?.text)
          [first, saved] = [row + 1, 0];
        else if (lines[row] !== this.rows[row]?.text && ++saved > best.saved)
          best = { saved, first, last: row, shift };
      }
    }
    const { first, last, shift } = best;
    if (shift === 0) return;
    const [top, bottom, count] = [
      Math.min(first, first + shift),
      Math.max(last, last + shift),
      Math.abs(shift),
    ];
    this.setStyle(PLAIN);
    const moves =
      shift > 0 ? `${CSI}${bottom + 1}H${'\n'.repeat(count)}` : `${CSI}${top + 1}H${'\x1bM'.repeat(count)}`;
    this.output += `${CSI}${top + 1};${bottom + 1}r${moves}${CSI}r`;
    this.cursor = undefined;
    this.rows.splice(shift > 0 ? top : bottom + 1 - count, count);
    this.rows.splice(shift > 0 ? bottom + 1 - count : top, 0, ...Array<Row>(count).fill(BLANK));
  }

  private paint(row: number, before: Row, after: Row): void {
    const end = Math.min(this.columns, Math.max(before.characters.length, after.characters.length));
    const characterAt = (column: number) => after.characters[column] ?? ' ';
    const styleAt = (column: number) => after.styles[column] ?? PLAIN;
    const differs = (column: number) =>
      characterAt(column) !== (before.characters[column] ?? ' ') ||
      styleAt(column) !== (before.styles[column] ?? PLAIN);
    for (let column = 0; column < end; column++) {
      const character = after.characters[column] ?? ' ';
      // Most cells are as they were, and this spares them three calls.
      if (character === before.characters[column] && after.styles[column] === before.styles[column]) continue;
      if (character === '' || !differs(column)) continue;
      this.moveTo(row, column, after);
      this.setStyle(styleAt(column));
      let blanks = 0;
      for (let at = column; at < end && characterAt(at) === ' ' && styleAt(at) === PLAIN; at++)
        if (differs(at)) blanks = at + 1 - column;
      if (blanks >= SHORTEST_ERASE) {
        this.output += `${CSI}${blanks}X`;
        column += blanks - 1;
      } else if (isNarrow(character)) {
        this.output += character;
        this.cursor = column + 1 < this.columns ? { row, column: column + 1 } : undefined;
      } else {
        // Terminals disagree on the width of the rest, so its cells are cleared first and the cursor is placed anew.
        this.output += `${CSI}${characterWidth(character)}X${character}`;
        this.cursor = undefined;
      }
    }
  }

  private moveTo(row: number, column: number, content: Row): void {
    const gap = this.cursor?.row === row ? column - this.cursor.column : -1;
    this.cursor = { row, column };
    if (gap === 0) return;
    const skipped =
      gap > 0 && gap < SHORTEST_JUMP ? content.characters.slice(column - gap, column).join('') : '';
    const rewritable =
      skipped.length === gap &&
      /^[ -~]+$/.test(skipped) &&
      content.styles.slice(column - gap, column).every((style) => style === this.style);
    this.output += rewritable ? skipped : gap > 0 ? `${CSI}${gap}C` : `${CSI}${row + 1};${column + 1}H`;
  }

  private setStyle(style: Style): void {
    if (style !== this.style) this.output += transition(this.style, style);
    this.style = style;
  }
}
