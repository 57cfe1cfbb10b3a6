import { Prompt } from '../state/prompt.ts';
import type { View } from '../state/view.ts';
import { type Binding, type KeyGroup, motions } from './binding.ts';

export function scrolling(pane: 'registers' | 'tlb' | 'program'): KeyGroup {
  return {
    title: 'Registers, TLB and program panes',
    bindings: [motions('scroll', ({ scrollers }, motion) => scrollers[pane].scroll(motion))],
  };
}

function searchKey(does: string, search: (view: View, text: string) => boolean): Binding {
  return {
    keys: ['/'],
    does,
    bar: 'search',
    run({ view }) {
      view.prompt = new Prompt({
        label: '/',
        hint: view.searched && `Enter looks for ${view.searched} again`,
        answer(text) {
          view.searched = text || view.searched;
          if (!search(view, view.searched)) view.say(`no more of "${view.searched}"`);
        },
      });
    },
  };
}

export const LOG_KEYS: KeyGroup = {
  title: 'Walk log',
  bindings: [
    motions('scroll', ({ log, session }, motion) => log.scroll(session.timeline, motion)),
    searchKey('search the log, backward', ({ log, session }, text) => log.search(session.timeline, text)),
  ],
};

function searchPage({ page }: View, text: string): boolean {
  if (!page) return false;
  const { scroller, lines } = page;
  page.isSearched = true;
  const from = scroller.follows ? -1 : Math.max(scroller.top, scroller.selected);
  const index = lines.findIndex((line, at) => at > from && line.toLowerCase().includes(text.toLowerCase()));
  if (index >= 0) Object.assign(scroller, { top: index, selected: index, follows: false });
  return index >= 0;
}

export const PAGE_KEYS: KeyGroup = {
  title: "Help and a command's output",
  bindings: [
    {
      keys: ['a'],
      does: 'apply the change that `why` suggests',
      bar: 'apply the change',
      when: ({ page }) => Boolean(page?.fix?.length),
      run: (controller) => controller.run(controller.view.page?.fix?.join('\n') ?? ''),
    },
    {
      keys: ['escape', 'q', 'enter'],
      shown: 'Esc',
      does: 'close (also q, Enter)',
      bar: 'close',
      run({ view }) {
        view.page = undefined;
      },
    },
    { ...motions('scroll', ({ page }, motion) => page?.scroller.scroll(motion) ?? false), bar: 'scroll' },
    {
      keys: ['space'],
      shown: 'Space',
      does: 'scroll a page',
      run: ({ view }) => view.page?.scroller.scroll('page-down') || view.say('this is the bottom'),
    },
    searchKey('search', searchPage),
    {
      keys: ['n'],
      does: 'go to the next match, after a search',
      when: ({ page }) => page?.isSearched === true,
      run: ({ view }) => searchPage(view, view.searched) || view.say(`no more of "${view.searched}"`),
    },
  ],
};
