// The keys of the panes and pages that are lists.
import { quote } from '../../commands/language/tokens.ts';
import { hex } from '../../core/format.ts';
import { BREAK_EVENT_NAMES, BREAK_EVENTS, type BreakEvent } from '../../debugger/breakpoints.ts';
import { findFixture } from '../../sources/fixtures.ts';
import type { Controller } from '../controller.ts';
import { BREAK_KEYS, breakpointLines } from '../panes/breakpoints.tsx';
import { Prompt } from '../prompt.ts';
import type { View } from '../view.ts';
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

const browserItems = (view: View) => view.tables.items(view.session.machine, view.request?.va);
const showsTree = ({ session, tables }: View) =>
  session.machine.mmu.treeOf !== undefined && !tables.showsRanges;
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
      bar: (view) => (showsTree(view) ? 'ranges' : view.session.machine.mmu.treeOf && 'tree'),
      run({ view }) {
        if (!view.session.machine.mmu.treeOf) return view.say('this machine has no tree, only ranges');
        view.tables.showsRanges = !view.tables.showsRanges;
        view.tables.scroller.follows = true;
      },
    },
  ],
};

function toggleBreak({ view }: Controller, kind: BreakEvent): void {
  const { breakpoints } = view.session;
  const existing = breakpoints.all.filter((breakpoint) => breakpoint.kind === kind && !breakpoint.range);
  if (existing.length === 0) breakpoints.add({ kind });
  for (const { number } of existing) breakpoints.remove(number);
  view.scrollers.breakpoints.selected = BREAK_EVENTS.indexOf(kind);
}

export const BREAKPOINT_KEYS: KeyGroup = {
  title: 'Breakpoints pane',
  bindings: [
    motions('choose a line', ({ scrollers, session }, motion) =>
      scrollers.breakpoints.select(motion, breakpointLines(session).length),
    ),
    ...BREAK_EVENTS.map(
      (kind): Binding => ({
        keys: [BREAK_KEYS[kind]],
        does: `toggle the breakpoint on a ${BREAK_EVENT_NAMES[kind]}`,
        run: (controller) => toggleBreak(controller, kind),
      }),
    ),
    {
      keys: ['space', 'enter', 'd', 'delete'],
      shown: 'Space',
      does: 'toggle the chosen breakpoint, or delete one that has a range (also Enter, d)',
      bar: 'toggle',
      run(controller, key) {
        const { session, scrollers } = controller.view;
        const line = breakpointLines(session)[scrollers.breakpoints.selected];
        if (line?.breakpoint) session.breakpoints.remove(line.breakpoint.number);
        else if (line?.event && (key === 'space' || key === 'enter')) toggleBreak(controller, line.event);
        else controller.view.say('that breakpoint is not set');
      },
    },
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

export const FIXTURE_KEYS: KeyGroup = {
  title: 'List of fixtures',
  bindings: [
    {
      ...motions('choose', ({ scrollers, fixtures = [] }, motion) =>
        scrollers.fixtures.select(motion, fixtures.length),
      ),
      bar: 'choose',
    },
    {
      keys: ['enter'],
      shown: 'Enter',
      does: 'open the chosen fixture',
      bar: 'open',
      run(controller) {
        const { fixtures, scrollers, session } = controller.view;
        session.breakpoints.clear();
        return controller.run(
          `load ${quote(findFixture(fixtures?.[scrollers.fixtures.selected]?.name ?? '') ?? '')}`,
        );
      },
    },
    {
      keys: ['escape'],
      shown: 'Esc',
      does: 'go to the panes',
      bar: 'panes',
      run({ view }) {
        view.fixtures = undefined;
      },
    },
  ],
};
