export const MIN_COLUMNS = 80;
export const MIN_ROWS = 24;

/** In the order of their digit keys. */
export const PANES = [
  'registers',
  'tlb',
  'memory',
  'log',
  'program',
  'tables',
  'breakpoints',
  'diagram',
] as const;
export type PaneId = (typeof PANES)[number];

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A pane, or one of the parts that have no frame. */
export type Part = PaneId | 'header' | 'bottom-line' | 'split' | 'strip' | 'output' | 'fixtures';

/** A row of parts that are equally tall. */
export interface Band {
  readonly height: number;
  readonly parts: readonly { readonly part: Part; readonly width: number }[];
}

/** The room that the panes' contents ask for, inside their borders. */
export interface Needs {
  /** The rows that the registers take in a pane of at most this size. */
  registerRows(most: Size): number;
  readonly tlb: Size;
  readonly breakpointRows: number;
  readonly diagramWidth: number;
}

export interface Wishes {
  readonly needs: Needs;
  readonly focus: PaneId;
  readonly enlarged: boolean;
  readonly listsFixtures: boolean;
  /** The registers are 64 bits wide, and need more room. */
  readonly hasWideRegisters: boolean;
  readonly messageRows: number;
  /** A command's output, and whether the memory pane has to stay in view beside it. */
  readonly output: { readonly rows: number; readonly keepsMemory: boolean } | undefined;
}

const HEADER_AND_KEY_BAR = 2;
const FEWEST_MEMORY_ROWS = 4;
const [ONE_SIDE_COLUMN, TWO_SIDE_COLUMNS] = [120, 160];
const BORDERS = 2;
const FEWEST_TOP_ROWS = 6;
/** The memory pane and the log keep this many each, under a diagram that nobody asked for. */
const FEWEST_ROWS_UNDER_DIAGRAM = 7;
const [SHORT_DIAGRAM, TALL_DIAGRAM] = [13, 16];
const [BREAKPOINTS_WIDTH, NARROWEST_PROGRAM] = [32, 42];
/** Its title needs this much, however empty it is; on a wide screen it keeps room for entries to come. */
const [EMPTY_TLB_WIDTH, USUAL_TLB_WIDTH] = [36, 58];

const parts = (...pairs: [Part, number][]) => pairs.map(([part, columns]) => ({ part, width: columns }));
const clamp = (value: number, least: number, most: number) => Math.max(least, Math.min(value, most));

/**
 * The bands between the header and the key bar. The log always has the full width, so that the
 * terminal can scroll it instead of being sent all of it again.
 */
export function layOut({ width, height }: Size, wishes: Wishes): Band[] {
  const body = height - HEADER_AND_KEY_BAR;
  const wide = width >= ONE_SIDE_COLUMN;
  const alone = (part: Part, rows: number): Band => ({ height: rows, parts: [{ part, width }] });
  const message = wishes.messageRows > 0 ? [alone('strip', wishes.messageRows)] : [];
  const filling = (part: Part, rows: number) => [alone(part, rows - wishes.messageRows), ...message];

  // A message comes and goes, so it takes its rows from the log and moves nothing else.
  const steadyStrip = wide ? 0 : Math.min(3 + Math.floor((height - MIN_ROWS) / 5), 8);
  const strip = Math.max(wishes.messageRows, steadyStrip);
  const footing = (rows: number) => [
    alone('log', rows - strip),
    ...(strip > 0 ? [alone('strip', strip)] : []),
  ];
  const spare = body - 1 - steadyStrip - 2 * FEWEST_ROWS_UNDER_DIAGRAM;
  const hasDiagram = spare >= SHORT_DIAGRAM + FEWEST_TOP_ROWS + BORDERS;
  const mostTopRows = Math.min(FEWEST_TOP_ROWS + Math.floor((height - MIN_ROWS) / 4), 19);
  const diagramRows = clamp(spare - mostTopRows, SHORT_DIAGRAM, TALL_DIAGRAM);
  const topBand = topBandOf(
    width,
    hasDiagram ? Math.min(mostTopRows, spare - diagramRows) : mostTopRows,
    wishes,
  );
  const upper = [topBand, alone('split', 1)];
  const lower = body - topBand.height - 1;
  const middleRows = wide ? Math.ceil(lower * 0.55) : 5 + Math.floor((height - MIN_ROWS) / 4);
  const bottomRows = lower - middleRows;
  const middleBand = { height: middleRows, parts: middleOf(width, wishes.focus, true) };

  const { output, focus } = wishes;
  if (wishes.listsFixtures) return filling(output ? 'output' : 'fixtures', body);
  const needed = (output?.rows ?? 0) + BORDERS + wishes.messageRows;
  if (hasDiagram && (output || !wishes.enlarged)) {
    const beside = width - Math.max(wishes.needs.diagramWidth + BORDERS, MIN_COLUMNS);
    const hasProgram = beside >= NARROWEST_PROGRAM;
    const diagram = hasProgram
      ? { height: diagramRows, parts: parts(['diagram', width - beside], ['program', beside]) }
      : alone('diagram', diagramRows);
    const rest = lower - diagramRows;
    const half = Math.floor((rest - steadyStrip) / 2);
    const middle = {
      height: output ? Math.min(half, rest - needed) : half,
      parts: middleOf(width, focus, !hasProgram),
    };
    const bands = [...upper, diagram, middle];
    if (!output && (focus === 'log' || shows(bands, focus))) return [...bands, ...footing(rest - half)];
    if (output && middle.height >= FEWEST_MEMORY_ROWS)
      return [...bands, ...filling('output', rest - middle.height)];
  }
  if (output) {
    if (needed <= bottomRows) return [...upper, middleBand, ...filling('output', bottomRows)];
    if (!output.keepsMemory) return filling('output', body);
    if (needed <= lower - FEWEST_MEMORY_ROWS)
      return [...upper, { ...middleBand, height: lower - needed }, ...filling('output', needed)];
    const memoryRows = Math.max(body - needed, FEWEST_MEMORY_ROWS);
    return [{ ...middleBand, height: memoryRows }, ...filling('output', body - memoryRows)];
  }
  if (wishes.enlarged) return filling(focus, body);
  if (focus === 'diagram') {
    const rows = clamp(body - 1 - steadyStrip - FEWEST_ROWS_UNDER_DIAGRAM, SHORT_DIAGRAM, TALL_DIAGRAM);
    const rest = body - 1 - rows;
    // A wide screen has no strip, so the program goes beside the log.
    const below = wide
      ? [{ height: rest - strip, parts: parts(['log', 80], ['program', width - 80]) }, ...message]
      : footing(rest);
    return [alone('split', 1), alone('diagram', rows), ...below];
  }
  if (focus !== 'log' && !shows([topBand, middleBand], focus)) return [...upper, ...filling(focus, lower)];
  return [...upper, middleBand, ...footing(bottomRows)];
}

function shows(bands: readonly Band[], pane: PaneId): boolean {
  return bands.some((band) => band.parts.some(({ part }) => part === pane));
}

/** The registers get the columns that the TLB does not need, and the band is no taller than its fullest pane. */
function topBandOf(width: number, mostRows: number, { needs, hasWideRegisters }: Wishes): Band {
  const breakpoints = width < ONE_SIDE_COLUMN ? 0 : BREAKPOINTS_WIDTH;
  const shared = width - breakpoints;
  const rowsIn = (columns: number) =>
    needs.registerRows({ width: columns - BORDERS, height: mostRows - BORDERS });
  const least = Math.floor(shared * (hasWideRegisters || breakpoints ? 0.42 : 0.36));
  const tlb = needs.tlb.width + BORDERS;
  const usual = Math.max(least, shared - Math.max(tlb, USUAL_TLB_WIDTH));
  const isCutShort = rowsIn(usual) > mostRows - BORDERS;
  const registers = isCutShort ? Math.max(usual, shared - Math.max(tlb, EMPTY_TLB_WIDTH)) : usual;
  // The TLB's rows come four at a time, so that the screen seldom shifts.
  const rows = Math.max(
    rowsIn(registers),
    4 * Math.ceil(needs.tlb.height / 4),
    breakpoints && needs.breakpointRows,
  );
  return {
    height: clamp(rows + BORDERS, FEWEST_TOP_ROWS, mostRows),
    parts: parts(['registers', registers], ['tlb', shared - registers], ['breakpoints', breakpoints]).filter(
      (part) => part.width > 0,
    ),
  };
}

function middleOf(width: number, focus: PaneId, withProgram: boolean): Band['parts'] {
  if (width < ONE_SIDE_COLUMN) return parts(['memory', width]);
  const memory = width >= 180 ? 84 : 80;
  if (!withProgram) return parts(['memory', memory], ['tables', width - memory]);
  if (width < TWO_SIDE_COLUMNS)
    return parts([focus === 'tables' ? 'tables' : 'memory', memory], ['program', width - memory]);
  const tables = Math.floor((width - memory) * 0.48);
  return parts(['memory', memory], ['program', width - memory - tables], ['tables', tables]);
}
