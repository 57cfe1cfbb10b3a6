import {
  decodeAsNextLevel,
  editValue,
  followEntry,
  goBack,
  moveCursor,
  moveLeft,
  moveRight,
  toggleDecoded,
  toggleFlag,
} from '../actions/memory.ts';
import { type KeyGroup, motionKeys } from './binding.ts';

export const MEMORY_KEYS: KeyGroup = {
  title: 'Memory pane',
  bindings: [
    { ...motionKeys(moveCursor), does: 'move the cursor' },
    {
      keys: { left: moveLeft, right: moveRight, h: moveLeft, l: moveRight },
      shown: '← → h l',
      shownInBar: '←→',
      does: 'move along the row; in the decoded view, choose a flag',
      bar: ({ memory }) => (memory.decoded ? 'flag' : undefined),
    },
    {
      keys: { v: toggleDecoded },
      does: 'switch between the hex dump and the decoded table',
      bar: ({ memory }) => (memory.decoded ? 'hex' : 'table'),
    },
    { keys: { V: decodeAsNextLevel }, does: 'decode the same bytes as a table of another level' },
    {
      keys: { space: toggleFlag },
      shown: 'Space',
      does: 'toggle the chosen flag, in the decoded view',
      bar: ({ memory }) => (memory.decoded ? 'toggle' : undefined),
    },
    {
      keys: { enter: followEntry },
      shown: 'Enter',
      does: 'follow the entry to its table or frame',
      bar: 'follow',
    },
    { keys: { backspace: goBack }, shown: 'Backspace', does: 'go back' },
    { keys: { e: editValue }, does: 'edit the value under the cursor', bar: 'edit' },
  ],
};
