// Which key does what, and when. The key bar, the help and the manual are all made from this.

import { commandOverview } from '../../commands/help.ts';
import { COMMAND_GROUPS } from '../../commands/table.ts';
import { wrapped } from '../../text/columns.ts';
import type { Controller } from '../controller.ts';
import type { PaneId } from '../layout.ts';
import { Scroller } from '../state/scroller.ts';
import type { View } from '../state/view.ts';
import type { Key } from '../terminal/keys.ts';
import { type Binding, type KeyGroup, shownKeys } from './binding.ts';
import { BREAKPOINT_KEYS } from './breakpoints.ts';
import { FIXTURE_KEYS } from './fixtures.ts';
import { alwaysKeys, askForCommand, GUEST_KEYS, PANE_KEYS, STEPPING_KEYS } from './global.ts';
import { MEMORY_KEYS } from './memory.ts';
import { LOG_KEYS, PAGE_KEYS, scrolling } from './reading.ts';
import { TABLE_KEYS } from './tables.ts';

const KEYS_OF_PANE: Record<PaneId, KeyGroup> = {
  registers: scrolling('registers'),
  tlb: scrolling('tlb'),
  memory: MEMORY_KEYS,
  log: LOG_KEYS,
  program: scrolling('program'),
  tables: TABLE_KEYS,
  breakpoints: BREAKPOINT_KEYS,
};

const ALWAYS_KEYS = alwaysKeys((view) => {
  const keys = KEY_GROUPS.flatMap(({ title, bindings }) => [
    title,
    ...bindings.flatMap((binding) => wrapped(binding.does, `  ${shownKeys(binding).padEnd(9)} `)),
  ]);
  view.page = {
    title: 'Help',
    lines: [...keys, '', 'Commands, for the : prompt', '', ...commandOverview(COMMAND_GROUPS)],
    scroller: new Scroller(),
  };
});

export const KEY_GROUPS: readonly KeyGroup[] = [
  STEPPING_KEYS,
  ALWAYS_KEYS,
  PANE_KEYS,
  MEMORY_KEYS,
  TABLE_KEYS,
  BREAKPOINT_KEYS,
  LOG_KEYS,
  KEYS_OF_PANE.tlb,
  GUEST_KEYS,
  PAGE_KEYS,
  FIXTURE_KEYS,
];

/** The first group that has a key gets it. */
function activeGroups(view: View): KeyGroup[] {
  if (view.page)
    return [PAGE_KEYS, ...(view.fixtures ? [] : [STEPPING_KEYS, GUEST_KEYS, PANE_KEYS]), ALWAYS_KEYS];
  if (view.fixtures) return [FIXTURE_KEYS, ALWAYS_KEYS];
  return [KEYS_OF_PANE[view.focus], STEPPING_KEYS, GUEST_KEYS, PANE_KEYS, ALWAYS_KEYS];
}

function applicable(groups: readonly KeyGroup[], view: View): Binding[] {
  return groups.flatMap(({ bindings }) => bindings.filter((binding) => binding.when?.(view) ?? true));
}

export async function handleKey(controller: Controller, key: Key): Promise<void> {
  const { view } = controller;
  const prompt = view.prompt ?? (key.name === 'paste' ? askForCommand(controller) : undefined);
  if (prompt && key.name !== 'ctrl-z' && key.name !== 'ctrl-l') {
    const outcome = prompt.handle(key);
    if (typeof outcome === 'string') view.prompt = undefined;
    else if (outcome.remark) view.say(outcome.remark);
    if (outcome !== 'submitted') return;
    await prompt.question.answer(prompt.editor.text);
    // A value that was refused can be corrected; a command is in the history.
    if (!prompt.question.history && view.messages.some(({ isError }) => isError)) view.prompt = prompt;
    return;
  }
  // Outside the prompt, Alt and a key is an Esc and that key which arrived together.
  for (const name of key.name.startsWith('alt-') ? ['escape', key.name.slice('alt-'.length)] : [key.name]) {
    const binding = applicable(activeGroups(view), view).find(({ keys }) => keys.includes(name));
    if (binding) await binding.run(controller, name);
    else view.say(`${name === 'unknown' ? 'that key' : name} does nothing here; ? lists the keys`);
  }
}

export interface KeyHint {
  readonly keys: string;
  readonly word: string;
}

/** The keys that apply now, most useful first, and those that are always shown. */
export function keyHints(view: View): { leading: KeyHint[]; closing: KeyHint[] } {
  const hints = (groups: KeyGroup[]) =>
    applicable(groups, view).flatMap((binding) => {
      const word = typeof binding.bar === 'function' ? binding.bar(view) : binding.bar;
      return word
        ? {
            keys:
              binding.keys[0] === 'up'
                ? '↑↓'
                : binding.keys[0] === 'left'
                  ? '←→'
                  : shownKeys(binding).replace(/ [→←].*/, ''),
            word,
          }
        : [];
    });
  const own = KEYS_OF_PANE[view.focus];
  const moving = view.guestIsRunning ? [GUEST_KEYS] : [GUEST_KEYS, STEPPING_KEYS];
  const [stepping, panes] = [hints(moving), hints([PANE_KEYS])];
  const isBusy = view.focus !== 'memory' || view.memory.decoded;
  const essential = stepping.filter(({ keys }) => 'wsnp'.includes(keys));
  const inPanes = isBusy
    ? [...essential, ...hints([own]), ...stepping.filter((hint) => !essential.includes(hint)), ...panes]
    : [...stepping, ...panes, ...hints([own])];
  return {
    leading: view.page ? hints([PAGE_KEYS]) : view.fixtures ? hints([FIXTURE_KEYS]) : inPanes,
    closing: hints([ALWAYS_KEYS]).filter(({ word }) => word !== 'quit' || !view.page),
  };
}
