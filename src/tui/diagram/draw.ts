// A diagram as rows of text: the boxes, and the arrows that join them.

import type { Size } from '../layout.ts';
import { type Row, wrap } from '../spans.ts';
import type { Style } from '../terminal/style.ts';
import { THEME } from '../theme.ts';
import { drawBox, drawHeading, drawNote, fitting, lineStyle, type Peek } from './draw-box.ts';
import { drawNested } from './draw-nested.ts';
import { DIRECT_ARROW, type Geometry, geometryOf, type Placed } from './geometry.ts';
import { Grid } from './grid.ts';
import type { Diagram, Turn } from './model.ts';

const BREAK = '╳';

const line = (length: number) => '─'.repeat(Math.max(length, 0));
/** The column, in the gutter after a box, where arrows turn. */
const bendOf = ({ x, width }: Placed, { form }: Geometry) => x + width + (form.gutter > 2 ? 1 : 0);
const middleOf = ({ x, width }: Placed) => x + Math.floor((width - 1) / 2);
/** The columns of the TLB's borders. */
const tlbSides = ({ form }: Geometry) => (form.gutter > 2 ? { left: 1, right: 8 } : { left: 0, right: 5 });

export function draw(diagram: Diagram, size: Size, peek: Peek, geometry = geometryOf(diagram, size)): Row[] {
  if (diagram.nest) return drawNested(diagram.nest, size);
  const { tables, frame, rival, form, bottom, lanes } = geometry;
  const grid = new Grid(geometry.left, size.width, size.height);
  const besideTlb = tlbSides(geometry).right + 2;
  const fill = diagram.turns.find(({ lane }) => lane?.course === 'fill')?.lane;
  const source = tables.findLast(({ box }) => box.address !== undefined);

  const frameNoteEnd = diagram.turns.at(-1)?.lane?.course === 'shortcut' ? middleOf(frame) : grid.right;

  for (const placed of [...tables, frame]) {
    const exits = drawBox(grid, placed, form, peek);
    const isSource = fill !== undefined && placed === source;
    const end =
      placed === frame
        ? frameNoteEnd
        : isSource
          ? bendOf(placed, geometry)
          : placed.x + placed.width + form.gutter;
    drawHeading(grid, placed, geometry);
    drawNote(grid, placed.box, Math.max(placed.x + 1 + form.pad, besideTlb), bottom + 1, end);
    drawExit(grid, placed, exits.at(-1), geometry);
    if (isSource) drawDescent(grid, placed, exits, geometry, THEME[fill.tone]);
  }
  if (rival) {
    drawBox(grid, rival, form, peek);
    drawNote(grid, rival.box, rival.x + 1 + form.pad, rival.top + 1, rival.x + rival.width - 1);
  }
  drawRoot(grid, diagram, geometry);
  for (const { box, x, top } of [...tables, frame]) if (box.isBarred) grid.put(x - 1, top, BREAK, THEME.bad);
  if (diagram.turns.length > 0) drawTlb(grid, diagram, geometry);
  for (const [index, turn] of diagram.turns.entries())
    drawLane(grid, turn, bottom + 2 + index, source, geometry);
  if (diagram.verdict) {
    const { words, tone } = diagram.verdict;
    const x = Math.max(diagram.turns.length > 0 ? besideTlb : 1, geometry.left);
    grid.put(x, bottom + 2 + lanes, fitting(words, grid.right - x), THEME[tone]);
  }
  return grid.rows();
}

function drawRoot(grid: Grid, { root, tables: [first] }: Diagram, geometry: Geometry): void {
  const { top, tables, frame, form } = geometry;
  const x = tlbSides(geometry).left;
  const isUsed = (root.isAsked || root.leadsOn) && !first?.isUntaken;
  grid.put(x, top, root.label, isUsed ? THEME.strong : THEME.quiet);
  const [start, end] = [x + root.label.length + (form.gutter > 2 || !first ? 1 : 0), (tables[0] ?? frame).x];
  const style = root.isTrapped ? THEME.os : isUsed ? THEME.plain : THEME.quiet;
  if (root.leadsOn || root.isBroken) grid.put(start, top, `${line(end - start - 1)}▸`, style);
  if (root.isBroken) grid.put(end - 1, top, BREAK, THEME.bad);
  if (root.isTrapped) grid.put(x, top - 1, 'the OS', THEME.os | THEME.strong);
  for (const [row, text] of wrap(root.remark ?? '', DIRECT_ARROW - 3).entries())
    grid.put(start, top + 1 + row, text, THEME.plain);
}

/** From the chosen entry to the start of the next box, or to where the path breaks. */
function drawExit(grid: Grid, placed: Placed, y: number | undefined, geometry: Geometry): void {
  const { box, x, width, top } = placed;
  if (y === undefined || !(box.leadsOn || box.isBroken)) return;
  const [bend, style] = [bendOf(placed, geometry), lineStyle(box)];
  grid.put(x + width - 1, y, `├${line(bend - x - width)}┘`, style);
  if (box.leadsOn) {
    grid.putDown(bend, top + 1, y, box.isUntaken ? '╎' : '│', style);
    grid.put(bend, top, `┌${line(x + width + geometry.form.gutter - bend - 2)}▸`, style);
  }
  if (box.isBroken) grid.put(bend, y, BREAK, THEME.bad);
}

/** From the entries that fill the TLB down to its lane. */
function drawDescent(
  grid: Grid,
  placed: Placed,
  exits: readonly number[],
  geometry: Geometry,
  style: Style,
): void {
  const { box, x, width, bottom } = placed;
  const bend = bendOf(placed, geometry);
  const rows = box.leadsOn ? exits.slice(-1) : exits;
  grid.putDown(bend, (rows[0] ?? bottom) + 1, bottom + 2, '│', style);
  for (const [index, y] of rows.entries()) {
    const joint = box.leadsOn || index > 0 ? '┤' : '┐';
    if (!box.isBroken) grid.put(x + width - 1, y, `├${line(bend - x - width)}${joint}`, lineStyle(box));
  }
}

function drawTlb(grid: Grid, { root, turns }: Diagram, geometry: Geometry): void {
  const { top, bottom, lanes } = geometry;
  const { left, right } = tlbSides(geometry);
  const inner = right - left - 1;
  const style = turns[0]?.outcome || turns[0]?.lane ? THEME.plain : THEME.quiet;
  grid.put(left, bottom + 1, `┌${line(inner)}┐`, style);
  for (const side of [left, right]) grid.putDown(side, bottom + 2, bottom + 2 + lanes, '│', style);
  grid.put(left, bottom + 2 + lanes, inner > 4 ? '└ TLB ─┘' : '└TLB─┘', style);
  for (const [index, { outcome, fresh }] of turns.entries()) {
    const emphasis = fresh === 'outcome' ? THEME.changed : 0;
    if (outcome)
      grid.put(
        left + inner / 2 - 1,
        bottom + 2 + index,
        fitting(outcome.words, inner),
        THEME[outcome.tone] | emphasis,
      );
  }
  if (!root.isAsked) return;
  const stem = root.isTrapped ? THEME.os : THEME.plain;
  grid.put(left + 1, top + 1, '▴', stem);
  grid.putDown(left + 1, top + 2, bottom + 1, '│', stem);
  grid.put(left + 1, bottom + 1, '┴', style);
  if (root.isTrapped) grid.put(left + 3, bottom - 1, 'trap', stem);
}

/** Beside the TLB: the question put to it, the entry that fills it, or its short cut to the frame. */
function drawLane(
  grid: Grid,
  { lane, isBroken, fresh }: Turn,
  y: number,
  source: Placed | undefined,
  geometry: Geometry,
): void {
  if (!lane) return;
  const { frame, bottom } = geometry;
  const start = tlbSides(geometry).right + 1;
  const style = THEME[lane.tone];
  const wire = style & ~THEME.strong;
  const say = (x: number, end: number) => {
    const text = fitting(lane.words, end - x - 2);
    grid.put(x, y, ` ${text} `, wire);
    grid.put(x + 1, y, text, style | (fresh === 'lane' ? THEME.changed : 0));
  };
  if (lane.course === 'shortcut') {
    const end = middleOf(frame);
    grid.put(start - 1, y, '├', THEME.plain);
    grid.put(start, y, `${line(end - start)}┘`, wire);
    grid.putDown(end, bottom + 2, y, '│', wire);
    if (isBroken) grid.put(end, bottom + 1, BREAK, THEME.bad);
    else grid.put(end, bottom + 1, '▴', wire);
    say(start + 2, end - 1);
  } else if (lane.course === 'fill' && source) {
    const end = bendOf(source, geometry);
    grid.put(start, y, `◂${line(end - start - 1)}┘`, wire);
    say(start + 2, end - 1);
  } else if (lane.course === 'question') {
    grid.put(start, y, '◂─', wire);
    say(start + 2, grid.right);
  } else say(start, grid.right);
}
