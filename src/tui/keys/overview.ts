import { chooseRegion, zoomIn, zoomOut } from '../actions/overview.ts';
import { closePage } from '../actions/reading.ts';
import { OverviewPage } from '../state/overview-page.ts';
import type { View } from '../state/view.ts';
import { type KeyGroup, motionKeys } from './binding.ts';
import { PAGE_KEYS } from './reading.ts';

const showsPicture = ({ page }: View) => page instanceof OverviewPage;

export const OVERVIEW_KEYS: KeyGroup = {
  title: 'Overview',
  bindings: [
    { ...motionKeys(chooseRegion), does: 'choose a region', bar: 'choose', when: showsPicture },
    {
      keys: { enter: zoomIn, right: zoomIn, l: zoomIn },
      shown: 'Enter',
      does: 'zoom in, down to the lines of `map` (also →, l)',
      bar: (view) => (showsPicture(view) ? 'zoom in' : undefined),
    },
    {
      keys: { escape: zoomOut, left: zoomOut, h: zoomOut, backspace: zoomOut },
      shown: 'Esc',
      does: 'back out (also ←, h, Backspace)',
      bar: ({ page }) => (page?.parent ? 'back out' : 'close'),
    },
    { keys: { q: closePage }, does: 'close, from any depth', bar: ({ page }) => page?.parent && 'close' },
  ],
};

/** The lines of `map` at the end of a zoom scroll and are searched as on any page. */
const ZOOMED_KEYS: KeyGroup = {
  ...OVERVIEW_KEYS,
  bindings: [...OVERVIEW_KEYS.bindings, ...PAGE_KEYS.bindings.filter(({ keys }) => !keys.escape)],
};

export function keysOfPage(view: View): KeyGroup {
  return showsPicture(view) ? OVERVIEW_KEYS : view.page?.parent ? ZOOMED_KEYS : PAGE_KEYS;
}
