import { hex } from '../../core/format.ts';
import type { View } from '../state/view.ts';
import { type KeyGroup, motions } from './binding.ts';

const browserItems = (view: View) => view.tables.items(view.session.machine, view.request?.va);
const showsTree = ({ session, tables }: View) =>
  session.machine.mmu.tables.treeOf !== undefined && !tables.showsRanges;
const chosenItem = (view: View) => browserItems(view)[view.tables.scroller.selected];

export const TABLE_KEYS: KeyGroup = {
  title: 'Tables pane',
  bindings: [
    motions('choose a line', (view, motion) =>
      view.tables.scroller.select(motion, browserItems(view).length),
    ),
    {
      keys: ['enter'],
      shown: 'Enter',
      does: 'walk the chosen address',
      bar: 'walk',
      async run(controller) {
        const va = chosenItem(controller.view)?.va;
        if (va === undefined) return controller.view.say('this line has no address: choose one below it');
        await controller.run(`walk ${hex(va)}`);
        Object.assign(controller.view, { focus: 'memory', enlarged: false });
      },
    },
    {
      keys: ['space', 'right', 'left', 'l', 'h'],
      shown: 'Space → ←',
      does: 'open or close a table',
      bar: (view) => (showsTree(view) ? 'open' : undefined),
      run({ view }, key) {
        const branch = chosenItem(view)?.branch;
        const open = key === 'space' ? !branch?.open : key === 'right' || key === 'l';
        view.tables.scroller.follows = false;
        if (branch && branch.open !== open) view.tables.setOpen(branch.key, open);
        else view.say(branch ? `it is ${open ? 'open' : 'closed'} already` : 'this line is not a table');
      },
    },
    {
      keys: ['v'],
      does: 'switch between the tree and the merged ranges',
      bar: (view) => (showsTree(view) ? 'ranges' : view.session.machine.mmu.tables.treeOf && 'tree'),
      run({ view }) {
        if (!view.session.machine.mmu.tables.treeOf) return view.say('this machine has no tree, only ranges');
        view.tables.showsRanges = !view.tables.showsRanges;
        view.tables.scroller.follows = true;
      },
    },
  ],
};
