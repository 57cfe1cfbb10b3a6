import { BREAK_EVENT_NAMES, BREAK_EVENTS, type BreakEvent } from '../../debugger/breakpoints.ts';
import {
  chooseBreakpoint,
  deleteBreakpoint,
  toggleBreakOn,
  toggleBreakpoint,
} from '../actions/breakpoints.ts';
import { type KeyGroup, motionKeys } from './binding.ts';

export const BREAK_KEYS: Record<BreakEvent, string> = { miss: 'm', fault: 'f', selfmap: 'a', stale: 'o' };

export const BREAKPOINT_KEYS: KeyGroup = {
  title: 'Breakpoints pane',
  bindings: [
    { ...motionKeys(chooseBreakpoint), does: 'choose a line' },
    ...BREAK_EVENTS.map((kind) => ({
      keys: { [BREAK_KEYS[kind]]: toggleBreakOn(kind) },
      does: `toggle the breakpoint on a ${BREAK_EVENT_NAMES[kind]}`,
    })),
    {
      keys: {
        space: toggleBreakpoint,
        enter: toggleBreakpoint,
        d: deleteBreakpoint,
        delete: deleteBreakpoint,
      },
      shown: 'Space',
      does: 'toggle the chosen breakpoint, or delete one that has a range (also Enter, d)',
      bar: 'toggle',
    },
  ],
};
