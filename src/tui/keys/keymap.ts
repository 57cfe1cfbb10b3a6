// Which key does what, and when. The key bar, the help and the manual are all made from this.

import { wrapped } from '../../text/columns.ts';
import type { Action } from '../actions/action.ts';
import { scrollProgram, scrollRegisters, scrollTlb } from '../actions/reading.ts';
import type { PaneId } from '../layout.ts';
import type { View } from '../state/view.ts';
import { ALWAYS_KEYS } from './anywhere.ts';
import { type KeyGroup, shownKeys } from './binding.ts';
import { BREAKPOINT_KEYS } from './breakpoints.ts';
import { FIXTURE_KEYS } from './fixtures.ts';
import { PANE_KEYS } from './focus.ts';
import { MEMORY_KEYS } from './memory.ts';
import { keysOfPage, OVERVIEW_KEYS } from './overview.ts';
import { LOG_KEYS, PAGE_KEYS, scrollingKeys } from './reading.ts';
import { GUEST_KEYS, STEPPING_KEYS } from './stepping.ts';
import { TABLE_KEYS } from './tables.ts';

export const KEYS_OF_PANE: Record<PaneId, KeyGroup> = {
  registers: scrollingKeys(scrollRegisters),
  tlb: scrollingKeys(scrollTlb),
  memory: MEMORY_KEYS,
  log: LOG_KEYS,
  program: scrollingKeys(scrollProgram),
  tables: TABLE_KEYS,
  breakpoints: BREAKPOINT_KEYS,
  diagram: { title: 'Diagram', bindings: [] },
};

/** In the order of the help and the manual. */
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
  OVERVIEW_KEYS,
  PAGE_KEYS,
  FIXTURE_KEYS,
];

/** The first group that has a key gets it. */
function activeGroups(view: View): KeyGroup[] {
  if (view.page)
    return [keysOfPage(view), ...(view.fixtures ? [] : [STEPPING_KEYS, GUEST_KEYS, PANE_KEYS]), ALWAYS_KEYS];
  if (view.fixtures) return [FIXTURE_KEYS, ALWAYS_KEYS];
  return [KEYS_OF_PANE[view.focus], STEPPING_KEYS, GUEST_KEYS, PANE_KEYS, ALWAYS_KEYS];
}

export function actionFor(view: View, key: string): Action | undefined {
  for (const { bindings } of activeGroups(view)) {
    const binding = bindings.find((each) => Object.hasOwn(each.keys, key) && (each.when?.(view) ?? true));
    if (binding) return binding.keys[key];
  }
  return undefined;
}

export function keyReference(): string[] {
  return KEY_GROUPS.flatMap(({ title, bindings }) => [
    title,
    ...bindings.flatMap((binding) => wrapped(binding.does, `  ${shownKeys(binding).padEnd(9)} `)),
  ]);
}
