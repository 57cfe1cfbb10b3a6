import { BREAK_EVENTS, type BreakEvent, type Breakpoint } from '../../debugger/breakpoints.ts';
import type { Session } from '../../session/session.ts';

export interface BreakpointLine {
  readonly event?: BreakEvent;
  readonly breakpoint?: Breakpoint | undefined;
}

/** The four plain breakpoints, set or not, and then those with a range. */
export function breakpointLines({ breakpoints }: Session): BreakpointLine[] {
  const plain = BREAK_EVENTS.map((event) => ({
    event,
    breakpoint: breakpoints.all.find(({ kind, range }) => kind === event && !range),
  }));
  return [...plain, ...breakpoints.all.filter(({ range }) => range).map((breakpoint) => ({ breakpoint }))];
}
