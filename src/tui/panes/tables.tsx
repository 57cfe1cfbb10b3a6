import type { Size } from '../layout.ts';
import { TableBrowser } from '../state/table-browser.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps, quietRows, restyled } from './pane.tsx';

export function TablesPane(props: PaneProps) {
  const { tables, session, request, focus } = props.view;
  const { scroller } = tables;
  const content = ({ width, height }: Size): Content => {
    const items = tables.items(session.machine, request?.va);
    const walked = request ? TableBrowser.indexOf(items, request.va) : -1;
    if (scroller.follows)
      scroller.selectLine(
        walked >= 0
          ? walked
          : Math.max(
              items.findIndex(({ va }) => va !== undefined),
              0,
            ),
      );
    const top = scroller.window(items.length, height, Math.min(scroller.selected, items.length - 1));
    const rows = items.slice(top, top + height).map(({ row }, offset) => {
      const isChosen = focus === 'tables' && top + offset === scroller.selected;
      return restyled(row, (isChosen ? THEME.selected : 0) | (top + offset === walked ? THEME.strong : 0));
    });
    return {
      rows: items.length > 0 ? rows : quietRows('nothing is mapped', width),
      title: tables.form === 'ranges' ? 'ranges' : undefined,
      position: scroller.position,
    };
  };
  return <Pane id="tables" name="Tables" content={content} {...props} />;
}
