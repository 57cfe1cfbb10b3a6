// Physical memory as a grid of cells, with high addresses at the top, and a key that adds them up.
import { type PhysicalUse, USES, type Use } from '../../analysis/overview/physical.ts';
import { sizeOf, streaks, totalSize } from '../../analysis/overview/piece.ts';
import type { Region } from '../../analysis/overview/regions.ts';
import { alignDown, overlaps, partsWithin, type Range, rangeOf } from '../../core/address.ts';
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

interface Grid {
  readonly title: string;
  readonly across: number;
  readonly rows: number;
  readonly pageSize: bigint;
  /** There is no user and no kernel. */
  readonly isSchematic: boolean;
}

interface GridRow extends Range {
  /** Undefined for a hole. */
  readonly uses: readonly (Use | undefined)[];
}

interface Cell extends Range {
  readonly use: Use;
}

/** A cell shows the rarest use in it, or tables would never be seen. Undefined if it takes more than `most`. */
function cellsOf({ ranges, totals }: PhysicalUse, cellSize: bigint, most: number): Cell[] | undefined {
  const cells: Cell[] = [];
  for (const { start: from, end, use } of ranges) {
    for (let start = alignDown(from, cellSize); start < end; start += cellSize) {
      const shared = cells.at(-1)?.start === start ? cells.pop() : undefined;
      cells.push(shared && totals[shared.use] <= totals[use] ? shared : { ...rangeOf(start, cellSize), use });
      if (cells.length > most) return undefined;
    }
  }
  return cells;
}

/** With the smallest cells that fit. Rows that would be empty are left out, and each run of them takes one for its mark. */
function rowsOf(physical: PhysicalUse, grid: Grid, cellSize = grid.pageSize): GridRow[] {
  const [rowSize, most] = [cellSize * BigInt(grid.across), Math.max(grid.rows, 1)];
  const cells = cellsOf(physical, cellSize, grid.across * most);
  const rows = streaks(cells ?? [], (a, b) => a.start / rowSize === b.start / rowSize);
  const rowOf = (own: readonly Cell[]) => (own[0]?.start ?? 0n) / rowSize;
  const gaps = streaks(rows, (a, b) => rowOf(a) + 1n === rowOf(b)).length - 1;
  if (!cells || rows.length + gaps > most) return rowsOf(physical, grid, cellSize * 2n);
  return rows.map((own) => {
    const start = alignDown(own[0]?.start ?? 0n, rowSize);
    const useAt = (_: unknown, index: number) =>
      own.find((cell) => cell.start === start + BigInt(index) * cellSize)?.use;
    return { ...rangeOf(start, rowSize), uses: Array.from({ length: grid.across }, useAt) };
  });
}

const digitsOf = ({ ranges }: PhysicalUse) => padHex((ranges.at(-1)?.end ?? 1n) - 1n).length;

export function physicalWidth(physical: PhysicalUse, across: number, title: string): number {
  return Math.max(KEY_WIDTH, Math.max(digitsOf(physical), title.length) + across + 3);
}

function keyOf({ totals, isWhole, isPart }: PhysicalUse, width: number, isSchematic: boolean): Line[] {
  const uses = USES.filter((use) => !(isSchematic && use === 'user') && !(isPart && use === 'unmapped'));
  return uses.map((use) => [
    [SHADES[use], use],
    [
      ` ${isSchematic && use === 'kernel' ? 'pages' : use.replace('-', ' ')}`.padEnd(width - 7),
      totals[use] > 0n ? 'plain' : 'frame',
    ],
    [
      (totals[use] > 0n ? roughSize(totals[use]) : use === 'unmapped' && !isWhole ? 'rest' : '-').padStart(6),
      'plain',
    ],
  ]);
}

function gapLine(size: bigint, across: number, width: number): Line {
  const caption = ` ${roughSize(size)}${across > 8 ? ' gap' : ''} `;
  const rule = caption.padStart((across + caption.length) >> 1, '╌').padEnd(across, '╌');
  return [[`├${rule}┤`.padStart(width), 'frame']];
}

/** The rows in which the frames of `chosen` lie are marked. */
export function physicalColumn(physical: PhysicalUse, shape: Grid, chosen?: Region): Line[] {
  const { across, title } = shape;
  const total = totalSize(physical.ranges);
  if (total === 0n) return [[[title, 'heading']], [['no frames are known', 'frame']]];
  const rows = rowsOf(physical, shape);
  const [digits, width] = [digitsOf(physical), physicalWidth(physical, across, title)];
  const grid = rows.toReversed().flatMap((row, index, all): Line[] => {
    const gap = (all[index - 1]?.start ?? row.end) - row.end;
    const isMarked = chosen?.pieces.some(
      ({ frames }) => frames && overlaps(frames, row) && partsWithin(physical.ranges, frames).length > 0,
    );
    const line: Line = [
      [padHex(row.start, digits).padStart(width - across - 3), isMarked ? 'heading' : 'frame'],
      [isMarked ? '▸' : ' ', 'heading'],
      ['│', 'frame'],
      ...row.uses.map((use): Stroke => (use ? [SHADES[use], use] : [' ', 'plain'])),
      ['│', 'frame'],
    ];
    return gap > 0n ? [gapLine(gap, across, width), line] : [line];
  });
  const cellSize = sizeOf(rows[0] as GridRow) / BigInt(across);
  const scale = `${roughSize(total)}${physical.isPart ? ' here' : physical.isWhole ? '' : ' used'}, ${roughSize(cellSize)}/cell`;
  return [
    [
      [title.padStart(width - across - 3), 'heading'],
      [` ┌${'─'.repeat(across)}┐`, 'frame'],
    ],
    ...grid,
    [[`└${'─'.repeat(across)}┘`.padStart(width), 'frame']],
    [[scale.padStart(width), 'frame']],
    ...keyOf(physical, width, shape.isSchematic),
  ];
}
