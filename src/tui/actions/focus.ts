import { PANES, type PaneId } from '../layout.ts';
import type { View } from '../state/view.ts';
import type { Action, ActionContext } from './action.ts';
import { stopGuest } from './stepping.ts';

const isInFront = (view: View, pane: PaneId) => view.focus === pane && !view.page;

function bringToFront(view: View, pane: PaneId): void {
  if (isInFront(view, pane)) view.say('that pane has the focus already; + enlarges it');
  view.closePage();
  view.focusOn(pane);
}

export function focusPane(pane: PaneId): Action {
  return ({ view }) => bringToFront(view, pane);
}

export function togglePane(pane: PaneId): Action {
  return ({ view }) => bringToFront(view, isInFront(view, pane) ? 'memory' : pane);
}

function focusNeighbour(distance: 1 | -1): Action {
  return ({ view }) =>
    bringToFront(view, PANES.at((PANES.indexOf(view.focus) + distance) % PANES.length) ?? 'memory');
}

export const focusNext = focusNeighbour(1);
export const focusPrevious = focusNeighbour(-1);

export function toggleEnlarged({ view }: ActionContext): void {
  view.closePage();
  if (view.enlarged) view.shrink();
  else view.enlarge();
}

export function backOut(context: ActionContext): unknown {
  const { view } = context;
  if (view.guestIsRunning) return stopGuest(context);
  if (view.enlarged) return view.shrink();
  if (view.focus !== 'memory') return bringToFront(view, 'memory');
  return view.memory.back() || view.say('there is nothing to back out of; q quits');
}
