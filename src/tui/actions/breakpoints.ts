import { BREAK_EVENTS, type BreakEvent } from '../../debugger/breakpoints.ts';
import { breakpointLines } from '../state/breakpoint-lines.ts';
import type { View } from '../state/view.ts';
import { type Action, type ActionContext, moving } from './action.ts';

const chosenLine = ({ session, scrollers }: View) => breakpointLines(session)[scrollers.breakpoints.selected];

export const chooseBreakpoint = moving(({ scrollers, session }, motion) =>
  scrollers.breakpoints.select(motion, breakpointLines(session).length),
);

export function toggleBreakOn(kind: BreakEvent): Action {
  return ({ view }) => {
    const { breakpoints } = view.session;
    const existing = breakpoints.all.filter((breakpoint) => breakpoint.kind === kind && !breakpoint.range);
    if (existing.length === 0) breakpoints.add({ kind });
    for (const { number } of existing) breakpoints.remove(number);
    view.scrollers.breakpoints.selectLine(BREAK_EVENTS.indexOf(kind));
  };
}

export function deleteBreakpoint({ view }: ActionContext): void {
  const breakpoint = chosenLine(view)?.breakpoint;
  if (breakpoint) view.session.breakpoints.remove(breakpoint.number);
  else view.say('that breakpoint is not set');
}

export function toggleBreakpoint(context: ActionContext): void {
  const { event, breakpoint } = chosenLine(context.view) ?? {};
  if (event && !breakpoint) toggleBreakOn(event)(context);
  else deleteBreakpoint(context);
}
