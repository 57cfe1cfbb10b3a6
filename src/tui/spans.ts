import { asciiOnly, printable } from '../text/printable.ts';
import { ATTRIBUTES, codesOf, PLAIN, type Style } from './terminal/style.ts';
import { clipped, isNarrow, widthOf } from './terminal/width.ts';

export type Span = string | readonly [text: string, style: Style];
/** One row of a pane. Its text may come from anywhere: `paint` makes it safe. */
export type Row = readonly Span[];

/** What the terminal can show. */
export interface Look {
  readonly ascii: boolean;
  readonly color: boolean;
}

/** Marks and joiners take no cell of their own, and terminals disagree on what they do to their neighbours. */
const WIDTHLESS = /[\p{M}\p{Cf}\p{Cs}\u1160-\u11ff]|[\u{1f3fb}-\u{1f3ff}]/gu;

export function cleaned(text: string): string {
  return isNarrow(text) ? text : printable(text).normalize('NFC').replace(WIDTHLESS, '');
}

export const textOf = (span: Span): string => (typeof span === 'string' ? span : span[0]);
export const styleOf = (span: Span): Style => (typeof span === 'string' ? PLAIN : span[1]);

export function rowWidth(row: Row): number {
  return row.reduce((width, span) => width + widthOf(cleaned(textOf(span))), 0);
}

/** Exactly `width` cells wide: padded, or cut with an ellipsis. */
export function fitted(row: Row, width: number, filler: Span = ' '): Span[] {
  const spare = width - rowWidth(row);
  if (spare >= 0) return [...row, [textOf(filler).repeat(spare), styleOf(filler)]];
  let room = width - 1;
  const kept = row.map((span): Span => {
    const whole = cleaned(textOf(span));
    const text = clipped(whole, room);
    room = text === whole ? room - widthOf(text) : -1;
    return [text, styleOf(span)];
  });
  return width > 0 ? [...kept, '…'.padEnd(width - rowWidth(kept))] : [];
}

const openers = new Map<Style, string>();

function opener(style: Style): string {
  const known = openers.get(style);
  if (known !== undefined) return known;
  const made = codesOf(style)
    .map((code) => `\x1b[${code}m`)
    .join('');
  openers.set(style, made);
  return made;
}

/** The one way from text to the screen. */
export function paint(row: Row, look: Look): string {
  let line = '';
  let current = PLAIN;
  for (const span of row) {
    const text = cleaned(textOf(span));
    if (text === '') continue;
    const style = look.color ? styleOf(span) : styleOf(span) & ATTRIBUTES;
    if (style !== current) line += (current === PLAIN ? '' : '\x1b[0m') + opener(style);
    current = style;
    line += look.ascii ? asciiOnly(text, (character) => '?'.repeat(widthOf(character))) : text;
  }
  return current === PLAIN ? line : `${line}\x1b[0m`;
}

/** As `paint` of the `fitted` row, but one that fits, as nearly all do, is gone through only once. */
export function paintFitted(row: Row, width: number, look: Look): string {
  let line = '';
  let [current, spare] = [PLAIN, width];
  for (const span of row) {
    const text = typeof span === 'string' ? span : span[0];
    if (text === '') continue;
    spare -= text.length;
    if (spare < 0 || look.ascii || !isNarrow(text)) return paint(fitted(row, width), look);
    const style = typeof span === 'string' ? PLAIN : look.color ? span[1] : span[1] & ATTRIBUTES;
    if (style !== current) line += (current === PLAIN ? '' : '\x1b[0m') + opener(style);
    current = style;
    line += text;
  }
  return `${line}${current === PLAIN ? '' : '\x1b[0m'}${' '.repeat(spare)}`;
}

/** Breaks text at spaces, or anywhere if it has none. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  let rest = cleaned(text);
  while (widthOf(rest) > width && width > 1) {
    const head = clipped(rest, width + 1);
    const space = head.lastIndexOf(' ');
    const line = space > 0 ? head.slice(0, space) : clipped(rest, width);
    lines.push(line);
    rest = rest.slice(line.length).trimStart();
  }
  return [...lines, rest];
}
