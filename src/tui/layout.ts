export const MIN_COLUMNS = 80;
export const MIN_ROWS = 24;

/** In the order of their digit keys. */
export const PANES = ['registers', 'tlb', 'memory', 'log', 'program', 'tables', 'breakpoints'] as const;
export type PaneId = (typeof PANES)[number];

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A pane, or one of the parts that have no frame. */
export type Part = PaneId | 'split' | 'strip' | 'output' | 'fixtures';

/** A row of parts that are equally tall. */
export interface Band {
  readonly height: number;
  readonly parts: readonly { readonly part: Part; readonly width: number }[];
}

export interface Wishes {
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

  const strip = wide
    ? wishes.messageRows
    : Math.max(wishes.messageRows, Math.min(3 + Math.floor((height - MIN_ROWS) / 5), 8));
  const topRows = Math.min(6 + Math.floor((height - MIN_ROWS) / 4), 19);
  const middleRows = wide ? Math.ceil((body - topRows - 1) * 0.55) : 5 + Math.floor((height - MIN_ROWS) / 4);
  const { top, middle } = columnsOf(width, wishes);
  const upper = [{ height: topRows, parts: top }, alone('split', 1)];
  const lower = body - topRows - 1;
  const bottomRows = lower - middleRows;
  const middleBand = { height: middleRows, parts: middle };

  const { output, focus } = wishes;
  if (wishes.listsFixtures) return filling(output ? 'output' : 'fixtures', body);
  if (output) {
    const needed = output.rows + 2 + wishes.messageRows;
    if (needed <= bottomRows) return [...upper, middleBand, ...filling('output', bottomRows)];
    if (!output.keepsMemory) return filling('output', body);
    if (needed <= lower - FEWEST_MEMORY_ROWS)
      return [...upper, { ...middleBand, height: lower - needed }, ...filling('output', needed)];
    const memoryRows = Math.max(body - needed, FEWEST_MEMORY_ROWS);
    return [{ ...middleBand, height: memoryRows }, ...filling('output', body - memoryRows)];
  }
  if (wishes.enlarged) return filling(focus, body);
  const isShown = focus === 'log' || [...top, ...middle].some(({ part }) => part === focus);
  if (!isShown) return [...upper, ...filling(focus, lower)];
  return [
    ...upper,
    middleBand,
    alone('log', bottomRows - strip),
    ...(strip > 0 ? [alone('strip', strip)] : []),
  ];
}

function columnsOf(
  width: number,
  { focus, hasWideRegisters }: Wishes,
): { top: Band['parts']; middle: Band['parts'] } {
  const parts = (...pairs: [Part, number][]) => pairs.map(([part, columns]) => ({ part, width: columns }));
  if (width < ONE_SIDE_COLUMN) {
    const registers = Math.floor(width * (hasWideRegisters ? 0.42 : 0.36));
    return {
      top: parts(['registers', registers], ['tlb', width - registers]),
      middle: parts(['memory', width]),
    };
  }
  if (width < TWO_SIDE_COLUMNS) {
    const registers = Math.floor((width - 32) * 0.42);
    return {
      top: parts(['registers', registers], ['tlb', width - 32 - registers], ['breakpoints', 32]),
      middle:
        focus === 'tables'
          ? parts(['tables', 80], ['program', width - 80])
          : parts(['memory', 80], ['program', width - 80]),
    };
  }
  const memory = width >= 180 ? 84 : 80;
  const tables = Math.floor((width - memory) * 0.48);
  const registers = Math.floor((width - tables) * 0.45);
  return {
    top: parts(['registers', registers], ['tlb', width - tables - registers], ['breakpoints', tables]),
    middle: parts(['memory', memory], ['program', width - memory - tables], ['tables', tables]),
  };
}
