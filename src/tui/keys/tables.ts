import {
  chooseTableLine,
  closeTable,
  openTable,
  switchTreeAndRanges,
  toggleTable,
  walkChosen,
} from '../actions/tables.ts';
import type { View } from '../state/view.ts';
import { type KeyGroup, motionKeys } from './binding.ts';

const showsTree = ({ session, tables }: View) =>
  session.machine.mmu.tables.treeOf !== undefined && tables.form === 'tree';

export const TABLE_KEYS: KeyGroup = {
  title: 'Tables pane',
  bindings: [
    { ...motionKeys(chooseTableLine), does: 'choose a line' },
    { keys: { enter: walkChosen }, shown: 'Enter', does: 'walk the chosen address', bar: 'walk' },
    {
      keys: { space: toggleTable, right: openTable, left: closeTable, l: openTable, h: closeTable },
      shown: 'Space → ←',
      shownInBar: 'Space',
      does: 'open or close a table',
      bar: (view) => (showsTree(view) ? 'open' : undefined),
    },
    {
      keys: { v: switchTreeAndRanges },
      does: 'switch between the tree and the merged ranges',
      bar: (view) => (showsTree(view) ? 'ranges' : view.session.machine.mmu.tables.treeOf && 'tree'),
    },
  ],
};
