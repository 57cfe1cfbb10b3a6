//               guest-physical  across: from EPTP            host-physical
//                           ePML4  ePDPT    ePD    ePT
//  CR3 ▸ PML4 0   00001000 ─▸[  0]─▸[  0]─▸[  0]─▸[  1]─▸ 00101000  00002023
//      ▾ PDPT 0   00002000 ─▸[  0]─▸[  0]
import { counted, padHex } from '../../core/format.ts';
import type { Size } from '../layout.ts';
import { type Row, wrap } from '../spans.ts';
import { levelStyle, THEME } from '../theme.ts';
import { digitsOf, fitting } from './draw-box.ts';
import { Grid } from './grid.ts';
import type { Crossing, Nest } from './model.ts';

const BREAK = '╳';
/** Two of headings above the grid, and below it the TLB's and two for the newest step. */
const FIXED_ROWS = 5;
const [LABEL_WIDTH, LEAST_DIGITS] = [11, 8];

/** Where each column starts. `hop` is the width of one level of the second stage. */
interface Columns {
  readonly gpa: number;
  readonly hops: number;
  readonly hop: number;
  readonly indexDigits: number;
  readonly pa: number;
  readonly value: number;
}

function columnsOf({ rows, second: { formats } }: Nest, width: number): Columns {
  const digits = (addresses: (bigint | undefined)[]) =>
    Math.max(...addresses.map((each) => padHex(each ?? 0n).length));
  const gpa = LABEL_WIDTH + 1;
  const hops = gpa + digits(rows.map((row) => row.gpa)) + 1;
  const rest = 3 + digits(rows.map((row) => row.pa)) + 1;
  const indexDigits = Math.max(...formats.map(({ count }) => String(count - 1).length), 1);
  // With its entry; in brackets; bare.
  const widths = [indexDigits + 5 + LEAST_DIGITS, indexDigits + 4];
  const hop =
    widths.find((each) => hops + each * formats.length + rest + LEAST_DIGITS <= width) ?? indexDigits + 2;
  const end = hops + hop * formats.length;
  return { gpa, hops, hop, indexDigits, pa: end + 3, value: end + rest };
}

function drawHeadings(grid: Grid, { register, rows, second }: Nest, at: Columns): void {
  for (const [y, words] of [
    ['guest-', 'host-'],
    ['physical', 'physical'],
  ].entries()) {
    grid.put(at.gpa, y, words[0] ?? '', THEME.quiet);
    grid.put(at.pa, y, words[1] ?? '', THEME.quiet);
  }
  grid.put(at.value, 1, 'holds', THEME.quiet);
  grid.put(0, 0, 'stage 1 ▾', THEME.strong);
  grid.put(0, 1, rows.length > 1 ? register.toUpperCase() : 'is off', THEME.plain);
  grid.put(
    at.hops + 2,
    0,
    fitting([`stage 2 ▸ ${second.register.toUpperCase()}`, 'stage 2 ▸'], at.pa - at.hops - 3),
    THEME.strong,
  );
  for (const [depth, { name, height }] of second.formats.entries())
    grid.put(at.hops + depth * at.hop + Math.min(2, at.hop - name.length), 1, name, levelStyle(height));
}

/** Returns the column at which the way across ends. */
function drawHops(grid: Grid, { second }: Nest, row: Crossing, y: number, at: Columns): number {
  let end = at.hops;
  const isBare = at.hop < at.indexDigits + 4;
  for (const [depth, { height }] of second.formats.entries()) {
    const [x, hop] = [at.hops + depth * at.hop, row.hops[depth]];
    const index = (hop ? String(hop.index) : '·').padStart(at.indexDigits);
    if (!hop?.isReached) {
      if (row.pa === undefined) grid.put(x + (isBare ? 2 : 3), y, index, THEME.quiet);
      continue;
    }
    const value = hop.value === undefined ? '' : digitsOf(hop.value, 8, LEAST_DIGITS);
    const cell = at.hop > at.indexDigits + 4 ? `${index} ${value.padStart(LEAST_DIGITS)}` : index;
    const isNewest = row.pa === undefined && !row.hops[depth + 1]?.isReached;
    grid.put(x, y, '─▸', THEME.plain);
    grid.put(x + 2, y, isBare ? cell : `[${cell}]`, levelStyle(height) | (isNewest ? THEME.changed : 0));
    end = x + at.hop;
  }
  if (row.pa !== undefined) grid.put(end, y, `${'─'.repeat(at.pa - end - 2)}▸`, THEME.plain);
  if (row.isShortcut) grid.put(end + 2, y, ' the TLB ', THEME.strong);
  return end;
}

function drawCrossing(grid: Grid, nest: Nest, row: Crossing, y: number, at: Columns): void {
  const { format, index, gpa, pa, value, brokenIn } = row;
  const isCurrent = row === nest.current;
  const style = gpa === undefined ? THEME.quiet : levelStyle(format?.height) | (isCurrent ? THEME.strong : 0);
  const label = format ? `${format.name}${index === undefined ? '' : ` ${index}`}` : 'the page';
  grid.put(0, y, `${isCurrent ? '▸' : ' '} ${label}`, style);
  if (gpa !== undefined) grid.put(at.gpa, y, padHex(gpa), style);
  const end = drawHops(grid, nest, row, y, at);
  if (pa !== undefined) grid.put(at.pa, y, padHex(pa), style);
  const held = value === undefined ? '' : digitsOf(value, value >> 32n ? 8 : 4, grid.right - at.value - 1);
  grid.put(at.value, y, held, brokenIn === 1 ? THEME.bad : THEME.strong);
  if (brokenIn)
    grid.put(
      brokenIn === 1 ? at.value + held.length : pa === undefined ? end : at.pa - 2,
      y,
      BREAK,
      THEME.bad,
    );
}

export function drawNested(nest: Nest, { width, height }: Size): Row[] {
  const {
    rows,
    reads: [own, inner],
    tlb,
    now,
  } = nest;
  const [grid, at] = [new Grid(0, width, height), columnsOf(nest, width)];
  const pitch = height >= FIXED_ROWS + 2 * rows.length ? 2 : 1;
  drawHeadings(grid, nest, at);
  for (const [depth, row] of rows.entries()) {
    const y = 2 + depth * pitch;
    drawCrossing(grid, nest, row, y, at);
    // What an entry holds is the guest-physical address of the next row.
    if (pitch > 1 && row.value !== undefined && rows[depth + 1]?.gpa !== undefined)
      grid.put(at.gpa + 1, y + 1, `┌${'─'.repeat(at.value - at.gpa)}┘`, levelStyle(row.format?.height));
  }
  const below = 2 + (rows.length - 1) * pitch + 1;
  const y = below + Number(height > below + 3);
  const cost =
    own + inner > 0 ? `; ${counted(own + inner, 'entry', 'entries')} read, ${inner} of them in stage 2` : '';
  grid.put(0, y, 'TLB', tlb ? THEME.strong : THEME.quiet);
  if (tlb) grid.put(4, y, fitting([tlb.words[0] + cost, ...tlb.words], width - 4), THEME[tlb.tone]);
  const lines = wrap(now?.words[0] ?? '', width - 1);
  for (const [row, text] of lines.entries()) {
    const isCut = y + 2 + row === height && row + 1 < lines.length;
    grid.put(0, y + 1 + row, isCut ? `${text}…` : text, THEME[now?.tone ?? 'plain']);
  }
  return grid.rows();
}
