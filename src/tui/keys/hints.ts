import type { View } from '../state/view.ts';
import { ALWAYS_KEYS } from './anywhere.ts';
import { type KeyGroup, shownKeys } from './binding.ts';
import { FIXTURE_KEYS } from './fixtures.ts';
import { PANE_KEYS } from './focus.ts';
import { KEYS_OF_PANE } from './keymap.ts';
import { keysOfPage } from './overview.ts';
import { GUEST_KEYS, STEPPING_KEYS } from './stepping.ts';

export interface KeyHint {
  readonly keys: string;
  readonly word: string;
}

function hintsOf(view: View, ...groups: KeyGroup[]): KeyHint[] {
  const hints: KeyHint[] = [];
  for (const { bindings } of groups) {
    for (const binding of bindings) {
      if (!binding.bar || binding.when?.(view) === false) continue;
      const word = typeof binding.bar === 'function' ? binding.bar(view) : binding.bar;
      if (word) hints.push({ keys: binding.shownInBar ?? shownKeys(binding), word });
    }
  }
  return hints;
}

function hintsInPanes(view: View): KeyHint[] {
  const stepping = hintsOf(view, GUEST_KEYS, ...(view.guestIsRunning ? [] : [STEPPING_KEYS]));
  const [own, panes] = [hintsOf(view, KEYS_OF_PANE[view.focus]), hintsOf(view, PANE_KEYS)];
  const isBusy = view.focus !== 'memory' || view.memory.decoded;
  if (!isBusy) return [...stepping, ...panes, ...own];
  const essential = stepping.filter(({ keys }) => 'wLsnpr'.includes(keys));
  return [...essential, ...own, ...stepping.filter((hint) => !essential.includes(hint)), ...panes];
}

/** For the key bar: the keys that apply now, most useful first, and those that are always shown. */
export function keyHints(view: View): { leading: KeyHint[]; closing: KeyHint[] } {
  return {
    leading: view.page
      ? hintsOf(view, keysOfPage(view))
      : view.fixtures
        ? hintsOf(view, FIXTURE_KEYS)
        : hintsInPanes(view),
    closing: hintsOf(view, ALWAYS_KEYS).filter(({ word }) => word !== 'quit' || !view.page),
  };
}
