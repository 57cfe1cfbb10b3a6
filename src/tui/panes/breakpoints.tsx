import { BREAK_EVENT_NAMES } from '../../debugger/breakpoints.ts';
import { breakpointText } from '../../text/steps.ts';
import { BREAK_KEYS } from '../keys/breakpoints.ts';
import type { Size } from '../layout.ts';
import type { Row } from '../spans.ts';
import { breakpointLines } from '../state/breakpoint-lines.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps, quietRows } from './pane.tsx';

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
  const inputs = [session.breakpoints.all, focused, scroller.state];
  return <Pane id="breakpoints" name="Breakpoints" inputs={inputs} content={content} {...props} />;
}
