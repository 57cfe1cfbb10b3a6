import type { Action } from '../actions/action.ts';
import {
  applyFix,
  closePage,
  findNextInPage,
  scrollLog,
  scrollPage,
  searchLog,
  searchPage,
} from '../actions/reading.ts';
import { findWriter, showBacktrace } from '../actions/stepping.ts';
import type { Motion } from '../state/scroller.ts';
import { type KeyGroup, motionKeys } from './binding.ts';

export function scrollingKeys(scroll: (motion: Motion) => Action): KeyGroup {
  return { title: 'Registers, TLB and program panes', bindings: [{ ...motionKeys(scroll), does: 'scroll' }] };
}

export const LOG_KEYS: KeyGroup = {
  title: 'Walk log',
  bindings: [
    { ...motionKeys(scrollLog), does: 'scroll' },
    { keys: { '/': searchLog }, does: 'search the log, backward', bar: 'search' },
  ],
};

export const PAGE_KEYS: KeyGroup = {
  title: "Help and a command's output",
  bindings: [
    {
      keys: { a: applyFix },
      does: 'apply the change that `why` suggests',
      bar: 'apply the change',
      when: ({ page }) => Boolean(page?.fix?.length),
    },
    {
      keys: { W: findWriter },
      does: 'go on from `why` to `who`',
      bar: 'who wrote it',
      when: ({ page }) => page?.fix !== undefined,
    },
    {
      keys: { T: showBacktrace },
      does: 'go on from `why` to the backtrace',
      bar: 'callers',
      when: ({ page, session }) => page?.fix !== undefined && session.symbols.files.length > 0,
    },
    {
      keys: { escape: closePage, q: closePage, enter: closePage },
      shown: 'Esc',
      does: 'close (also q, Enter)',
      bar: 'close',
    },
    { ...motionKeys(scrollPage), does: 'scroll', bar: 'scroll' },
    { keys: { space: scrollPage('page-down') }, shown: 'Space', does: 'scroll a page' },
    { keys: { '/': searchPage }, does: 'search', bar: 'search' },
    {
      keys: { n: findNextInPage },
      does: 'go to the next match, after a search',
      when: ({ page }) => page?.isSearched === true,
    },
  ],
};
