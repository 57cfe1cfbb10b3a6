import { Transform } from 'ink';
import { createContext, type ReactNode, useContext, useState } from 'react';
import { InputError } from '../../core/input-error.ts';
import { NotFetched } from '../../core/memory-source.ts';
import { Kept } from '../kept.ts';
import { PANES, type PaneId, type Size } from '../layout.ts';
import {
  fitted,
  type Look,
  paint,
  paintFitted,
  type Row,
  rowWidth,
  type Span,
  styleOf,
  textOf,
  wrap,
} from '../spans.ts';
import type { View } from '../state/view.ts';
import { THEME } from '../theme.ts';

export interface PaneProps extends Size {
  readonly view: View;
}

export interface Surroundings {
  readonly look: Look;
  /** Asks for a guest's memory that a pane lacks. Returns why it cannot be had, if that is known. */
  want(missing: NotFetched): string | undefined;
}

export const SurroundingsContext = createContext<Surroundings>({
  look: { ascii: false, color: true },
  want: () => undefined,
});

export function Rows({ rows, width, height }: Size & { readonly rows: readonly Row[] }) {
  const { look } = useContext(SurroundingsContext);
  return useBlock({ width, height }, [rows, look], () => {
    const lines: string[] = [];
    for (let index = 0; index < height; index++) lines.push(paintFitted(rows[index] ?? [], width, look));
    return lines;
  });
}

/**
 * Ink lays out blank text of the same size, and the lines, styled and clipped, take its place on the way out.
 * So Ink has work to do only when a size has changed. `draw` is spared while its `inputs` stay the same.
 */
function useBlock({ width, height }: Size, inputs: readonly unknown[], draw: () => readonly string[]) {
  const [block] = useState(newBlock);
  block.lines = block.drawn.get([width, height, ...inputs], draw);
  return block.element.get([width, height], () => (
    <Transform transform={(_, index) => block.lines[index] ?? ''}>
      {Array(height).fill(' '.repeat(width)).join('\n')}
    </Transform>
  ));
}

function newBlock() {
  return {
    lines: [] as readonly string[],
    drawn: new Kept<readonly string[]>(),
    element: new Kept<ReactNode>(),
  };
}

export interface Content {
  readonly rows: readonly Row[];
  /** After the name in the top border. */
  readonly title?: string | undefined;
  /** In the bottom border. */
  readonly footer?: Row;
  /** At the right of the bottom border. */
  readonly position?: string;
}

interface FrameProps extends PaneProps {
  readonly id?: PaneId;
  readonly name: string;
  /** All that the content is made from. With it, the pane is drawn again only when some of that changes. */
  readonly inputs?: readonly unknown[];
  /** Gets the size inside the border. */
  content(inner: Size): Content;
}

/** A pane with a border and a title. The one with the focus has its name in inverse, and a full-strength border. */
export function Pane(props: FrameProps) {
  const { view, id } = props;
  // A guest's memory may have come since, which no input shows.
  const inputs = (!view.session.guest && props.inputs) || [props];
  const surroundings = useContext(SurroundingsContext);
  const focused = !id || (view.focus === id && !view.page);
  return useBlock(props, [focused, surroundings, ...inputs], () => framed(props, focused, surroundings));
}

function framed(
  { id, name, width, height, content }: FrameProps,
  focused: boolean,
  { want, look }: Surroundings,
): string[] {
  const inner = { width: width - 2, height: height - 2 };
  const { rows, title, footer = [], position } = available(() => content(inner), inner.width, want);
  const border = focused ? THEME.plain : THEME.quiet;
  const edge = (left: string, middle: Row, right: string, tail = ''): Row => [
    [left, border],
    ...fitted(middle, inner.width - tail.length, ['─', border]),
    [tail + right, border],
  ];
  const label: Span = [
    ` ${id ? `${PANES.indexOf(id) + 1} ` : ''}${name} `,
    focused ? THEME.selected : THEME.strong,
  ];
  const tail = position && rowWidth(footer) + position.length + 4 < inner.width ? ` ${position} ` : '';
  const side = paint([['│', border]], look);
  const heading: Row = [label, title ? `${focused ? ' ' : '· '}${title} ` : ''];
  const lines = [paintFitted(edge('┌', heading, '┐'), width, look)];
  for (let index = 0; index < inner.height; index++)
    lines.push([side, paintFitted(rows[index] ?? [], inner.width, look), side].join(''));
  lines.push(paintFitted(edge('└', footer.length > 0 ? [' ', ...footer, ' '] : [], '┘', tail), width, look));
  return lines;
}

/** A pane that cannot read its memory says so, and the others go on working. */
function available(content: () => Content, width: number, want: Surroundings['want']): Content {
  try {
    return content();
  } catch (error) {
    if (!(error instanceof NotFetched || error instanceof InputError)) throw error;
    const text = error instanceof NotFetched ? (want(error) ?? "reading the guest's memory…") : error.message;
    return { rows: quietRows(text, width) };
  }
}

export function quietRows(text: string, width: number): Row[] {
  return wrap(text, width - 1).map((line) => [' ', [line, THEME.quiet]]);
}

export function restyled(row: Row, style: number): Row {
  return row.map((span) => [textOf(span), styleOf(span) | style]);
}

/** Makes each occurrence of `text` stand out. */
export function highlighted(row: Row, text: string): Row {
  if (text === '') return row;
  const pattern = new RegExp(
    `(${text.slice(0, 200).replace(/[^\w\s]/g, (symbol) => (symbol < '\x80' ? `\\${symbol}` : symbol))})`,
    'i',
  );
  return row.flatMap((span) =>
    textOf(span)
      .split(pattern)
      .map((part, index): Span => [part, styleOf(span) | (index % 2 === 1 ? THEME.selected : 0)]),
  );
}
