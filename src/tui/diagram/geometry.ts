// Where the parts of a diagram go in a pane of a given size.
import { padHex } from '../../core/format.ts';
import type { Size } from '../layout.ts';
import { type Box, type Diagram, frameBox, type Outline, tableBoxes } from './model.ts';

/** How tightly the boxes are packed. */
export interface Form {
  /** The most digits of a value that a box makes room for. */
  readonly digits: number;
  readonly gutter: number;
  /** The space inside a border. */
  readonly pad: number;
  readonly leastWidth: number;
}

const roomy = (digits: number): Form => ({ digits, gutter: 4, pad: 1, leastWidth: 19 });
const snug = (digits: number): Form => ({ digits, gutter: 3, pad: 0, leastWidth: 0 });
const tight = (digits: number): Form => ({ digits, gutter: 2, pad: 0, leastWidth: 0 });
const [ROOMIEST, TIGHTEST] = [roomy(16), tight(1)];
const FORMS = [
  ROOMIEST,
  snug(16),
  tight(16),
  roomy(10),
  ...[12, 10, 8].map(snug),
  ...[8, 7, 6, 5, 4].map(tight),
];

const [FEWEST_CELLS, USUAL_CELLS, MOST_CELLS] = [4, 5, 15];
/** The heading, two borders, the note and the verdict. */
const FIXED_ROWS = 5;
/** Where no table lies between the address and the frame, the arrow is this long, and its reason goes under it. */
export const DIRECT_ARROW = 22;

/** A box in its place. `top` and `bottom` are the rows of its borders. */
export interface Placed {
  readonly box: Box;
  readonly x: number;
  readonly width: number;
  readonly top: number;
  readonly bottom: number;
}

export interface Geometry {
  readonly form: Form;
  /** The leftmost column in view: negative to centre the drawing, positive where it cannot fit. */
  readonly left: number;
  readonly hasStems: boolean;
  readonly top: number;
  readonly bottom: number;
  readonly lanes: number;
  readonly tables: readonly Placed[];
  readonly frame: Placed;
  readonly rival: Placed | undefined;
}

/** The columns of a row that its value does not get: two borders, the marker, the label and the gaps. */
export function overhead({ labelWidth }: Box, { pad }: Form): number {
  return 4 + labelWidth + 2 * pad;
}

function widthOf(box: Box, form: Form): number {
  const title = padHex(box.address ?? 0n).length + 2 + 2 * form.pad;
  return Math.max(form.leastWidth, title, overhead(box, form) + Math.min(box.valueWidth, form.digits));
}

function marginOf(label: string, boxes: readonly Box[], { gutter }: Form): number {
  return label.length + (boxes.length === 1 ? DIRECT_ARROW : gutter === 2 ? 1 : gutter + 1);
}

function spanOf(label: string, boxes: readonly Box[], form: Form): number {
  return (
    boxes.reduce((x, box) => x + widthOf(box, form) + form.gutter, marginOf(label, boxes, form)) - form.gutter
  );
}

const plans = new WeakMap<Outline, Map<Form, number>>();

/** The boxes of the longest walk, so that the drawing keeps its place and its form as it grows. */
function plannedSpan(outline: Outline, form: Form): number {
  const spans = plans.get(outline) ?? new Map<Form, number>();
  const span =
    spans.get(form) ??
    spanOf(outline.register, [...tableBoxes(outline), frameBox(outline.pageSize, { size: 4 })], form);
  plans.set(outline, spans.set(form, span));
  return span;
}

/** The width in which no access of this machine is cramped. */
export function naturalWidth(outline: Outline): number {
  return plannedSpan(outline, ROOMIEST) + 1;
}

export function geometryOf(diagram: Diagram, { width, height }: Size): Geometry {
  const { outline, root, tables, frame, rival, turns } = diagram;
  const wider =
    rival && (rival.address ?? 0n) > (frame.address ?? 0n) ? { ...frame, address: rival.address } : frame;
  const boxes = [...tables, wider];
  const span = (form: Form) =>
    Math.max(spanOf(root.label, boxes, form), outline.translates ? plannedSpan(outline, form) : 0);
  const form = FORMS.find((each) => span(each) <= width) ?? TIGHTEST;

  const lanes = outline.refill === 'os' ? 2 : Math.max(turns.length, 1);
  const spareRows = height - FIXED_ROWS - lanes;
  const hasStems = spareRows > USUAL_CELLS;
  const top = hasStems ? 2 : 1;
  const bottom = top + 1 + Math.max(FEWEST_CELLS, Math.min(spareRows - Number(hasStems), MOST_CELLS));

  let x = marginOf(root.label, boxes, form);
  const place = (box: Box): Placed => {
    const placed = { box, x, width: widthOf(box, form), top, bottom };
    x += placed.width + form.gutter;
    return placed;
  };
  const [placedTables, last] = [tables.map(place), place(wider)];
  const newest =
    frame.address === undefined ? placedTables.findLast(({ box }) => box.address !== undefined) : last;
  const excess = newest ? newest.x + newest.width - width : 0;
  const firstWhole = excess > 0 ? placedTables.find((each) => each.x - form.gutter >= excess) : undefined;
  const overflow = firstWhole ? firstWhole.x - form.gutter : excess;
  return {
    form,
    left: span(form) <= width ? -Math.floor((width - span(form)) / 2) : Math.max(overflow, 0),
    hasStems,
    top,
    bottom,
    lanes,
    tables: placedTables,
    frame: { ...last, box: frame, top: rival ? top + 3 : top },
    rival: rival && { ...last, box: rival, bottom: top + 2 },
  };
}

/**
 * Which of `count` rows a box of `height` shows: the chosen ones, their neighbours, and the first and the last.
 * Undefined stands for the rows that are left out.
 */
export function rowsShown(count: number, chosen: readonly number[], height: number): (number | undefined)[] {
  const kept = chosen.length > 0 ? [...new Set(chosen)].sort((a, b) => a - b) : [0];
  const low = kept[0] ?? 0;
  const high = kept.at(-1) ?? 0;
  if (laidOut(kept, count).length > height)
    return [...(chosen.length > 0 ? chosen : kept), high + 1]
      .filter((index) => index < count)
      .slice(0, height);
  const keepIfRoom = (index: number) => {
    if (index < 0 || index >= count || kept.includes(index)) return;
    let at = kept.length;
    while (at > 0 && (kept[at - 1] ?? 0) > index) at--;
    kept.splice(at, 0, index);
    if (laidOut(kept, count).length > height) kept.splice(at, 1);
  };
  for (const index of [low - 1, high + 1, 0, count - 1]) keepIfRoom(index);
  for (let distance = 2; distance < height + 2; distance++) {
    keepIfRoom(low - distance);
    keepIfRoom(high + distance);
  }
  return laidOut(kept, count);
}

/** A single row between two of `sorted` takes no more room than the mark for it would. */
function laidOut(sorted: readonly number[], count: number): (number | undefined)[] {
  const rows: (number | undefined)[] = [];
  for (let at = 0, next = 0; at <= sorted.length; at++) {
    const index = sorted[at] ?? count;
    if (index > next) rows.push(index === next + 1 ? next : undefined);
    if (index < count) rows.push(index);
    next = index + 1;
  }
  return rows;
}
