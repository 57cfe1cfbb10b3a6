import { Box } from 'ink';
import { createContext, type ReactNode, useContext, useState } from 'react';
import { hasEnded } from '../debugger/story.ts';
import { diagramWidth } from './diagram/subject.ts';
import { Kept } from './kept.ts';
import { type Band, layOut, MIN_COLUMNS, MIN_ROWS, type Part } from './layout.ts';
import { BottomLine } from './panes/bottom-line.tsx';
import { BreakpointsPane } from './panes/breakpoints.tsx';
import { DiagramPane } from './panes/diagram.tsx';
import { FixturesPane } from './panes/fixtures.tsx';
import { Header } from './panes/header.tsx';
import { LogPane } from './panes/log.tsx';
import { MemoryPane } from './panes/memory.tsx';
import { OutputPane } from './panes/output.tsx';
import { type PaneProps, Rows } from './panes/pane.tsx';
import { PredictPane } from './panes/predict.tsx';
import { closingStrip, ProgramPane, programStrip } from './panes/program.tsx';
import { RegistersPane, registerRows } from './panes/registers.tsx';
import { AddressSplit } from './panes/split.tsx';
import { TablesPane } from './panes/tables.tsx';
import { TlbPane, tlbSize } from './panes/tlb.tsx';
import { type Row, wrap } from './spans.ts';
import { breakpointLines } from './state/breakpoint-lines.ts';
import type { View } from './state/view.ts';
import { THEME } from './theme.ts';

const MAX_MESSAGE_ROWS = 5;

function messageRows({ messages }: View, width: number): Row[] {
  const rows = messages.flatMap(({ text, isError }) =>
    wrap(text.slice(0, 2000), width - 1).map(
      (line): Row => [' ', [line, isError ? THEME.bad : THEME.strong]],
    ),
  );
  return rows.slice(0, MAX_MESSAGE_ROWS);
}

/** Messages, and above them as much of the program as there is room for. */
function Strip({ view, width, height }: PaneProps) {
  const messages = messageRows(view, width);
  const room = height - messages.length;
  const { timeline } = view.session;
  const strip =
    messages.length > 0 && (!timeline.upcoming || hasEnded(timeline)) ? closingStrip : programStrip;
  const program = room > 0 ? strip(timeline, { width, height: room }) : [];
  return (
    <Rows
      rows={[...Array.from({ length: room }, (_, index) => program[index] ?? []), ...messages]}
      width={width}
      height={height}
    />
  );
}

const PARTS: Record<Part, (props: PaneProps) => ReactNode> = {
  header: Header,
  'bottom-line': BottomLine,
  registers: RegistersPane,
  tlb: TlbPane,
  memory: MemoryPane,
  log: LogPane,
  program: ProgramPane,
  tables: TablesPane,
  breakpoints: BreakpointsPane,
  diagram: DiagramPane,
  split: AddressSplit,
  strip: Strip,
  output: OutputPane,
  fixtures: FixturesPane,
};

/** Counts the frames. The view changes in place, so this is what has the parts drawn again. */
export const FrameContext = createContext(0);

function PartOfFrame({ part, view, width, height }: PaneProps & { readonly part: Part }) {
  useContext(FrameContext);
  return PARTS[part]({ view, width, height });
}

export function App({ view, width, height }: PaneProps) {
  const [boxes] = useState(() => new Kept<ReactNode>());
  if (width < MIN_COLUMNS || height < MIN_ROWS) {
    const text = `mmudbg needs ${MIN_COLUMNS}×${MIN_ROWS}; this terminal is ${width}×${height}. Enlarge it, or press q and use --batch.`;
    return <Rows rows={wrap(text, width).map((line) => [line])} width={width} height={height} />;
  }
  const asking = view.session.quiz.asking(view.session.timeline);
  if (asking) {
    return (
      <Box flexDirection="column" width={width} height={height}>
        <Header view={view} width={width} height={1} />
        <PredictPane view={view} asking={asking} width={width} height={height - 2} />
        <BottomLine view={view} width={width} height={1} />
      </Box>
    );
  }
  if (view.scene.kind === 'starting') {
    return (
      <Box flexDirection="column" justifyContent="flex-end" width={width} height={height}>
        <BottomLine view={view} width={width} height={1} />
      </Box>
    );
  }
  const { focus, enlarged, page, fixtures } = view;
  const output = page && { rows: page.wantedRows, keepsMemory: page.fix !== undefined };
  const bands = layOut(
    { width, height },
    {
      focus,
      enlarged,
      output,
      listsFixtures: fixtures !== undefined,
      hasWideRegisters: view.session.machine.mmu.vaBits === 64,
      messageRows: messageRows(view, width).length,
      needs: {
        registerRows: (most) => registerRows(view, most),
        tlb: tlbSize(view),
        breakpointRows: breakpointLines(view.session).length,
        diagramWidth: diagramWidth(view.session.machine),
      },
    },
  );
  const shape: unknown[] = [width, height];
  for (const band of bands) for (const each of band.parts) shape.push(each.part, each.width, band.height);
  const line = (part: Part): Band => ({ height: 1, parts: [{ part, width }] });
  return boxes.get(shape, () => (
    <Box flexDirection="column" width={width} height={height}>
      {[line('header'), ...bands, line('bottom-line')].map((band) => (
        <Box key={band.parts[0]?.part} height={band.height} flexShrink={0}>
          {band.parts.map((each) => (
            <PartOfFrame key={each.part} view={view} height={band.height} {...each} />
          ))}
        </Box>
      ))}
    </Box>
  ));
}
