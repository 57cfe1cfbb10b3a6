import { counted } from '../../core/format.ts';
import type { Size } from '../layout.ts';
import { type Content, highlighted, Pane, type PaneProps, quietRows } from './pane.tsx';

export function LogPane(props: PaneProps) {
  const { log, session, searched } = props.view;
  const { timeline } = session;
  const content = ({ width, height }: Size): Content => {
    const rows = log
      .rows(timeline, width, height)
      .map((row) => highlighted(row, log.offset > 0 ? searched : ''));
    const invitation = timeline.upcoming
      ? 'Press s to take the first step, and d for the diagram.'
      : 'Nothing has run yet. Type :walk and an address, or press t and pick one.';
    return {
      rows: rows.length > 0 ? rows : quietRows(invitation, width),
      title: timeline.hasForgotten ? 'the oldest steps have been dropped' : undefined,
      position: log.offset > 0 ? `${counted(log.offset, 'line')} below` : '',
    };
  };
  return <Pane id="log" name="Walk log" content={content} {...props} />;
}
