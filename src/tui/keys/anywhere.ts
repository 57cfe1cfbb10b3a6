import { askForCommand, quit, redraw, showHelp, stopGuestOrQuit, suspend } from '../actions/anywhere.ts';
import { showFixtures } from '../actions/fixtures.ts';
import type { KeyGroup } from './binding.ts';

export const ALWAYS_KEYS: KeyGroup = {
  title: 'Anywhere',
  bindings: [
    {
      keys: { ':': askForCommand },
      does: "type a command, with history, Tab completion and readline's keys",
      bar: 'command',
    },
    { keys: { '?': showHelp }, does: 'this help', bar: 'help' },
    { keys: { O: showFixtures }, does: 'open a fixture' },
    { keys: { 'ctrl-l': redraw }, shown: 'Ctrl-L', does: 'draw the screen again' },
    { keys: { 'ctrl-z': suspend }, shown: 'Ctrl-Z', does: 'suspend' },
    { keys: { q: quit, 'ctrl-c': stopGuestOrQuit }, shown: 'q', does: 'quit (also Ctrl-C)', bar: 'quit' },
  ],
};
