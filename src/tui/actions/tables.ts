import { hex } from '../../core/format.ts';
import type { View } from '../state/view.ts';
import { type ActionContext, moving } from './action.ts';

const browserItems = (view: View) => view.tables.items(view.session.machine, view.request?.va);
const chosenItem = (view: View) => browserItems(view)[view.tables.scroller.selected];

export const chooseTableLine = moving((view, motion) =>
  view.tables.scroller.select(motion, browserItems(view).length),
);

export async function walkChosen({ view, run }: ActionContext): Promise<void> {
  const va = chosenItem(view)?.va;
  if (va === undefined) return view.say('this line has no address: choose one below it');
  await run(`walk ${hex(va)}`);
  view.focusOn('memory');
  view.shrink();
}

function setOpen(view: View, open: boolean): void {
  const branch = chosenItem(view)?.branch;
  view.tables.scroller.stopFollowing();
  if (branch && branch.open !== open) view.tables.setOpen(branch.key, open);
  else view.say(branch ? `it is ${open ? 'open' : 'closed'} already` : 'this line is not a table');
}

export function openTable({ view }: ActionContext): void {
  setOpen(view, true);
}

export function closeTable({ view }: ActionContext): void {
  setOpen(view, false);
}

export function toggleTable({ view }: ActionContext): void {
  setOpen(view, !chosenItem(view)?.branch?.open);
}

export function switchTreeAndRanges({ view }: ActionContext): void {
  if (view.session.machine.mmu.tables.treeOf) view.tables.switchForm();
  else view.say('this machine has no tree, only ranges');
}
