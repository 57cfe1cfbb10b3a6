// Physical memory as a grid of cells, with high addresses at the top, and a key that adds them up.
import { type PhysicalUse, USES, type Use } from '../../analysis/overview/physical.ts';
import { sizeOf, totalSize } from '../../analysis/overview/piece.ts';
import type { Region } from '../../analysis/overview/regions.ts';
import { overlaps, partsWithin, type Range } from '../../core/address.ts';
import { padHex } from '../../core/format.ts';
import type { Line, Stroke } from './drawing.ts';
import { roughSize } from './words.ts';

const SHADES: Record<Use, string> = {
  tables: '█',
  user: '▓',
  kernel: '░',
  'mapped-twice': '▒',
  unmapped: '·',
};

/** The borders, the scale and the key. */
export const ROWS_AROUND_GRID = 3 + USES.length;
const KEY_WIDTH = 20;

interface Cell extends Range {
  readonly use: Use;
}

/** Holes are closed up. A cell shows the rarest use in it, or tables would never be seen. */
function cellsOf({ ranges, totals }: PhysicalUse, cellSize: bigint): Cell[] {
  const cells: Cell[] = [];
  let place = 0n;
  for (const range of ranges) {
    for (let start = range.start; start < range.end; ) {
      const [index, room] = [Number(place / cellSize), cellSize - (place % cellSize)];
      const end = start + room < range.end ? start + room : range.end;
      const before = cells[index];
      const use = before && totals[before.use] <= totals[range.use] ? before.use : range.use;
      cells[index] = { start: before?.start ?? start, end, use };
      place += sizeOf({ start, end });
      start = end;
    }
  }
  return cells;
}

const digitsOf = ({ ranges }: PhysicalUse) => padHex((ranges.at(-1)?.end ?? 1n) - 1n).length;

export function physicalWidth(physical: PhysicalUse, across: number): number {
  return Math.max(KEY_WIDTH, digitsOf(physical) + across + 3);
}

function keyOf({ totals, isWhole }: PhysicalUse, width: number): Line[] {
  return USES.map((use) => [
    [SHADES[use], use],
    [` ${use.replace('-', ' ')}`.padEnd(width - 7), totals[use] > 0n ? 'plain' : 'frame'],
    [
      (totals[use] > 0n ? roughSize(totals[use]) : use === 'unmapped' && !isWhole ? 'rest' : '-').padStart(6),
      'plain',
    ],
  ]);
}

interface Grid {
  readonly across: number;
  readonly rows: number;
  readonly pageSize: bigint;
}

/** The rows in which the frames of `chosen` lie are marked. */
export function physicalColumn(
  physical: PhysicalUse,
  { across, rows, pageSize }: Grid,
  chosen?: Region,
): Line[] {
  const total = totalSize(physical.ranges);
  if (total === 0n) return [[['physical', 'heading']], [['no frames are known', 'frame']]];
  let cellSize = pageSize;
  while (cellSize * BigInt(across * Math.max(rows, 1)) < total) cellSize *= 2n;
  const cells = cellsOf(physical, cellSize);
  const [digits, width] = [digitsOf(physical), physicalWidth(physical, across)];
  const grid: Line[] = [];
  for (let first = 0; first < cells.length; first += across) {
    const row = cells.slice(first, first + across);
    const span = { start: row[0]?.start ?? 0n, end: row.at(-1)?.end ?? 0n };
    const isMarked = chosen?.pieces.some(
      ({ frames }) => frames && overlaps(frames, span) && partsWithin(physical.ranges, frames).length > 0,
    );
    grid.unshift([
      [padHex(span.start, digits).padStart(width - across - 3), isMarked ? 'heading' : 'frame'],
      [isMarked ? '▸' : ' ', 'heading'],
      ['│', 'frame'],
      ...row.map(({ use }): Stroke => [SHADES[use], use]),
      [`${' '.repeat(across - row.length)}│`, 'frame'],
    ]);
  }
  const scale = `${roughSize(total)}${physical.isWhole ? '' : ' used'}, ${roughSize(cellSize)}/cell`;
  return [
    [
      ['physical'.padStart(width - across - 3), 'heading'],
      [` ┌${'─'.repeat(across)}┐`, 'frame'],
    ],
    ...grid,
    [[`└${'─'.repeat(across)}┘`.padStart(width), 'frame']],
    [[scale.padStart(width), 'frame']],
    ...keyOf(physical, width),
  ];
}
