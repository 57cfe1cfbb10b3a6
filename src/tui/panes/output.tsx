import type { Size } from '../layout.ts';
import { type Row, wrap } from '../spans.ts';
import { OverviewPage } from '../state/overview-page.ts';
import { THEME } from '../theme.ts';
import { overviewContent } from './overview.ts';
import { type Content, highlighted, Pane, type PaneProps } from './pane.tsx';

function styled(line: string): Row {
  const [, lead = '', rest = line] = /^(error:|warning:|note:| {2}cause )(.*)$/s.exec(line) ?? [];
  return [
    ' ',
    [lead, lead === 'warning:' ? THEME.caution : lead === 'note:' ? THEME.strong : THEME.bad],
    rest,
  ];
}

/** A command's output, or the help. A line that is too long is wrapped, so nothing of it is hidden. */
export function OutputPane(props: PaneProps) {
  const { page, searched } = props.view;
  if (!page) return null;
  if (page instanceof OverviewPage)
    return <Pane name={page.title} content={(size) => overviewContent(page, size)} {...props} />;
  const content = ({ width, height }: Size): Content => {
    const split = (line: string) => wrap(line, width - 1);
    const extraAtEnd = page.lines.slice(-height).flatMap(split).length - Math.min(height, page.lines.length);
    const top = page.scroller.window(page.lines.length + extraAtEnd, height);
    const rows = page.lines
      .slice(top, top + height)
      .flatMap(split)
      .map((line) => highlighted(styled(line), page.isSearched ? searched : ''));
    return { rows, position: page.scroller.position };
  };
  return <Pane name={page.title} content={content} {...props} />;
}
