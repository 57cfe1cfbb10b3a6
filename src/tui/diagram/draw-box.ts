// One table or frame: its border, its rows, and the words above and below it.
import type { Pa } from '../../core/address.ts';
import { padHex } from '../../core/format.ts';
import type { WordSize } from '../../core/word.ts';
import type { Style } from '../terminal/style.ts';
import { levelStyle, THEME } from '../theme.ts';
import { type Form, type Geometry, overhead, type Placed, rowsShown } from './geometry.ts';
import type { Grid } from './grid.ts';
import type { Box, Wording } from './model.ts';

/** Reads the neighbours of an entry. Undefined where memory does not have them. */
export type Peek = (pa: Pa, size: WordSize) => bigint | undefined;

/** With fewer columns than this, an entry is only shown to be empty or in use. */
const FEWEST_DIGITS = 4;

export function fitting(words: Wording, width: number): string {
  const whole = words.find((text) => text.length <= width);
  return (
    whole ??
    (width > 1
      ? `${
          words
            .at(-1)
            ?.slice(0, width - 1)
            .trimEnd() ?? ''
        }…`
      : '')
  );
}

export function lineStyle({ address, height, isUntaken }: Box): Style {
  return address === undefined ? THEME.quiet : levelStyle(height) | (isUntaken ? THEME.quiet : 0);
}

const ifFresh = (box: Box, part: Box['fresh']) => (box.fresh === part ? THEME.changed : 0);

function drawBorder(grid: Grid, { box, x, width, top, bottom }: Placed): void {
  const [across, down] = box.address === undefined || box.isUntaken ? ['╌', '╎'] : ['─', '│'];
  const style = lineStyle(box);
  const label = (y: number, words: Wording, emphasis: Style) => {
    const isSpaced = words.some((text) => text.length <= width - 4);
    const text = fitting(words, width - (isSpaced ? 4 : 2));
    if (isSpaced) grid.put(x + 1, y, ` ${text} `, style);
    grid.put(x + (isSpaced ? 2 : 1), y, text, style | emphasis);
  };
  grid.put(x, top, `┌${across.repeat(width - 2)}┐`, style);
  grid.put(x, bottom, `└${across.repeat(width - 2)}┘`, style);
  for (const side of [x, x + width - 1]) grid.putDown(side, top + 1, bottom, down, style);
  label(bottom, box.caption, 0);
  if (box.address === undefined) return;
  const address = padHex(box.address);
  const emphasis = (box.isUntaken ? 0 : THEME.strong) | ifFresh(box, 'address');
  label(top, box.isRepeat ? [`${address} again`, address] : [address], emphasis);
}

/** All its digits if they fit; else without leading zeros; else the low ones, where the flags are. */
export function digitsOf(value: bigint, size: number, room: number): string {
  if (2 * size > room && room < FEWEST_DIGITS) return value === 0n ? '·' : '●';
  const digits = padHex(value, [2 * size, 8].find((count) => count <= room) ?? 1);
  return digits.length <= room ? digits : `…${digits.slice(1 - room)}`;
}

function drawRow(
  grid: Grid,
  { box, x, width }: Placed,
  form: Form,
  y: number,
  index: number,
  peek: Peek,
): void {
  const { cells, chosen, found, rejected, blame, labelWidth, isUntaken } = box;
  const isChosen = chosen.includes(index);
  const isNewest = index === chosen.at(-1);
  const isOut = rejected.has(index) && !isNewest;
  const strong = isUntaken ? THEME.plain : THEME.strong;
  const marked = isChosen && !isOut ? levelStyle(box.height) | strong : THEME.quiet;
  grid.put(x + 1, y, rejected.has(index) ? '×' : isChosen ? '▸' : ' ', marked);
  const label = cells?.label(index) ?? '';
  grid.put(x + 2 + labelWidth - label.length, y, label, marked | (isNewest ? ifFresh(box, 'label') : 0));

  const [room, place] = [width - overhead(box, form), cells?.place(index)];
  const start = x + 3 + labelWidth + form.pad;
  // A chosen entry is not shown until it has been read.
  const isAwaited = isChosen && box.table !== undefined && !found.has(index);
  const value = found.get(index) ?? (place && !isAwaited ? peek(place.pa, place.size) : undefined);
  const style = isChosen && !isOut ? strong | (isNewest ? ifFresh(box, 'value') : 0) : THEME.quiet;
  if (typeof value === 'string') grid.put(start, y, fitting([value], room), style);
  if (typeof value === 'string' || !place) return;
  const shown = Math.min(room, 2 * place.size);
  const text =
    value === undefined ? (isAwaited ? '?' : '-').repeat(shown) : digitsOf(value, place.size, room);
  const end = start + shown;
  grid.put(end - text.length, y, text, value === undefined ? THEME.quiet : style);
  for (let nibble = 0; blame?.index === index && nibble < text.length; nibble++) {
    const character = text.charAt(text.length - 1 - nibble);
    const bits = blame.bits >> BigInt(4 * nibble);
    if (/[\da-f]/.test(character) ? bits & 0xfn : bits)
      grid.put(end - 1 - nibble, y, character, THEME.bad | THEME.changed);
  }
}

/** Returns the row of each chosen entry. */
export function drawBox(grid: Grid, placed: Placed, form: Form, peek: Peek): number[] {
  const { box, x, top, bottom } = placed;
  drawBorder(grid, placed);
  if (!box.cells) return [];
  const rows = rowsShown(box.cells.count, box.chosen, bottom - top - 1);
  for (const [row, index] of rows.entries()) {
    if (index === undefined) grid.put(x + 1 + box.labelWidth, top + 1 + row, '⋮', THEME.quiet);
    else drawRow(grid, placed, form, top + 1 + row, index, peek);
  }
  return box.chosen.map((index) => top + 1 + rows.indexOf(index));
}

/** The part of the address that picks a row. It points at the box once it has done so. */
export function drawHeading(grid: Grid, { box, x, width }: Placed, { form, top, hasStems }: Geometry): void {
  if (!box.heading) return;
  const text = fitting(
    box.heading,
    Math.min(width + 2 * Math.floor((form.gutter - 1) / 2), 2 * (grid.right - x) - width),
  );
  const isUsed = box.chosen.length > 0 && !box.isUntaken;
  const style = levelStyle(box.height) | (isUsed ? THEME.strong : box.isUntaken ? THEME.quiet : 0);
  grid.put(
    x + Math.floor((width - text.length) / 2),
    top - (hasStems ? 2 : 1),
    text,
    style | ifFresh(box, 'heading'),
  );
  if (hasStems && isUsed) grid.put(x + Math.floor((width - 1) / 2), top - 1, '▾', levelStyle(box.height));
}

export function drawNote(grid: Grid, box: Box, x: number, y: number, end: number): void {
  if (box.note) grid.put(x, y, fitting(box.note.words, end - x), THEME[box.note.tone] | ifFresh(box, 'note'));
}
