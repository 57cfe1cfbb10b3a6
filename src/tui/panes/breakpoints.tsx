import {
  BREAK_EVENT_NAMES,
  BREAK_EVENTS,
  type BreakEvent,
  type Breakpoint,
} from '../../debugger/breakpoints.ts';
import type { Session } from '../../session/session.ts';
import { breakpointText } from '../../text/steps.ts';
import type { Size } from '../layout.ts';
import type { Row } from '../spans.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps, quietRows } from './pane.tsx';

export const BREAK_KEYS: Record<BreakEvent, string> = { miss: 'm', fault: 'f', selfmap: 'a', stale: 'o' };

/** The four plain breakpoints, set or not, and then those with a range. */
export function breakpointLines({
  breakpoints,
}: Session): { event?: BreakEvent; breakpoint?: Breakpoint | undefined }[] {
  const plain = BREAK_EVENTS.map((event) => ({
    event,
    breakpoint: breakpoints.all.find(({ kind, range }) => kind === event && !range),
  }));
  return [...plain, ...breakpoints.all.filter(({ range }) => range).map((breakpoint) => ({ breakpoint }))];
}

export function BreakpointsPane(props: PaneProps) {
  const { session, scrollers, focus } = props.view;
  const scroller = scrollers.breakpoints;
  const focused = focus === 'breakpoints';
  const content = ({ width, height }: Size): Content => {
    const lines = breakpointLines(session);
    const top = scroller.window(lines.length, height, scroller.selected);
    const rows = lines.map(({ event, breakpoint }, index): Row => {
      const text = `[${breakpoint ? 'x' : ' '}] ${event ? BREAK_EVENT_NAMES[event] : breakpoint && breakpointText(breakpoint)}`;
      const style =
        (breakpoint ? THEME.strong : THEME.plain) |
        (focused && index === scroller.selected ? THEME.selected : 0);
      return [
        [` ${focused && event ? BREAK_KEYS[event] : ' '} `, THEME.strong],
        [text, style],
        [breakpoint ? `  #${breakpoint.number}` : '', THEME.quiet],
      ];
    });
    const advice = focused
      ? [[], ...quietRows('For a range, type :break miss START..END or :watch PA..END', width)]
      : [];
    return { rows: [...rows.slice(top), ...advice], position: scroller.position };
  };
  return <Pane {...props} id="breakpoints" name="Breakpoints" content={content} />;
}
