import { BREAK_EVENT_NAMES, BREAK_EVENTS, type BreakEvent } from '../../debugger/breakpoints.ts';
import type { Controller } from '../controller.ts';
import { BREAK_KEYS, breakpointLines } from '../panes/breakpoints.tsx';
import { type Binding, type KeyGroup, motions } from './binding.ts';

function toggleBreak({ view }: Controller, kind: BreakEvent): void {
  const { breakpoints } = view.session;
  const existing = breakpoints.all.filter((breakpoint) => breakpoint.kind === kind && !breakpoint.range);
  if (existing.length === 0) breakpoints.add({ kind });
  for (const { number } of existing) breakpoints.remove(number);
  view.scrollers.breakpoints.selected = BREAK_EVENTS.indexOf(kind);
}

export const BREAKPOINT_KEYS: KeyGroup = {
  title: 'Breakpoints pane',
  bindings: [
    motions('choose a line', ({ scrollers, session }, motion) =>
      scrollers.breakpoints.select(motion, breakpointLines(session).length),
    ),
    ...BREAK_EVENTS.map(
      (kind): Binding => ({
        keys: [BREAK_KEYS[kind]],
        does: `toggle the breakpoint on a ${BREAK_EVENT_NAMES[kind]}`,
        run: (controller) => toggleBreak(controller, kind),
      }),
    ),
    {
      keys: ['space', 'enter', 'd', 'delete'],
      shown: 'Space',
      does: 'toggle the chosen breakpoint, or delete one that has a range (also Enter, d)',
      bar: 'toggle',
      run(controller, key) {
        const { session, scrollers } = controller.view;
        const line = breakpointLines(session)[scrollers.breakpoints.selected];
        if (line?.breakpoint) session.breakpoints.remove(line.breakpoint.number);
        else if (line?.event && (key === 'space' || key === 'enter')) toggleBreak(controller, line.event);
        else controller.view.say('that breakpoint is not set');
      },
    },
  ],
};
