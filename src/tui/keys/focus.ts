import {
  backOut,
  focusNext,
  focusPane,
  focusPrevious,
  toggleEnlarged,
  togglePane,
} from '../actions/focus.ts';
import { askForAddress, askForPattern } from '../actions/memory.ts';
import { showOverview } from '../actions/overview.ts';
import { PANES } from '../layout.ts';
import type { KeyGroup } from './binding.ts';

export const PANE_KEYS: KeyGroup = {
  title: 'Panes',
  bindings: [
    {
      keys: { d: togglePane('diagram') },
      does: 'show the diagram of the access, or go back to the panes',
      bar: ({ focus }) => (focus === 'diagram' ? 'panes' : 'diagram'),
    },
    { keys: { b: togglePane('breakpoints') }, does: 'show the breakpoints', bar: 'breakpoints' },
    { keys: { t: togglePane('tables') }, does: 'browse the tables and the ranges', bar: 'tables' },
    { keys: { M: showOverview }, does: 'draw a map of the address space: `overview`', bar: 'overview' },
    {
      keys: { tab: focusNext, 'shift-tab': focusPrevious },
      shown: 'Tab',
      does: 'focus the next pane; with Shift, the previous',
    },
    {
      keys: Object.fromEntries(PANES.map((pane, index) => [index + 1, focusPane(pane)])),
      shown: `1-${PANES.length}`,
      does: `focus a pane: ${PANES.join(', ').replace('tlb', 'TLB')}`,
    },
    {
      keys: { '+': toggleEnlarged, '=': toggleEnlarged },
      shown: '+',
      does: 'enlarge the pane, or shrink it again',
    },
    {
      keys: { escape: backOut },
      shown: 'Esc',
      does: 'back out; interrupt a long command',
      bar: ({ enlarged, focus }) => (enlarged || focus !== 'memory' ? 'back' : undefined),
    },
    { keys: { g: askForAddress }, does: 'go to a physical address' },
    { keys: { '/': askForPattern }, does: 'search memory for a hex value or for text' },
  ],
};
