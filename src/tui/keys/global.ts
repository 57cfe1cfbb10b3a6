import { complete } from '../../commands/completion.ts';
import { listFixtures } from '../../sources/fixtures.ts';
import type { Controller } from '../controller.ts';
import { PANES, type PaneId } from '../layout.ts';
import { Prompt } from '../state/prompt.ts';
import type { View } from '../state/view.ts';
import type { Binding, KeyGroup } from './binding.ts';
import { askForAddress, askForPattern } from './memory.ts';

function command(key: string, text: string, does: string, bar?: Binding['bar']): Binding {
  return { keys: [key], does, bar, run: (controller) => controller.run(text) };
}

/** The last access needs explaining. */
function invitesWhy({ session: { timeline, incident } }: View): boolean {
  const { last, current } = timeline;
  if (current) return timeline.history.newest?.event.stale === true;
  return last ? last.ending.outcome !== 'ok' || last.stale !== undefined : incident !== undefined;
}

const REVERSALS: Readonly<Record<string, string>> = {
  S: 'reverse-step',
  N: 'reverse-next',
  C: 'reverse-continue',
};

export const STEPPING_KEYS: KeyGroup = {
  title: 'Stepping',
  bindings: [
    command('w', 'why', 'explain the last access, and jump to the culprit', (view) =>
      invitesWhy(view) ? 'why' : undefined,
    ),
    command('s', 'step', 'take one hardware step', 'step'),
    command('n', 'next', 'run to the end of this access', 'next'),
    command('c', 'continue', 'run to a breakpoint, or to the end', 'continue'),
    {
      keys: Object.keys(REVERSALS),
      does: 'the same three in reverse; S undoes your own edits too',
      bar: ({ session }) => (session.timeline.canReverse ? 'reverse' : undefined),
      run: (controller, key) => controller.run(REVERSALS[key] ?? ''),
    },
  ],
};

const whileStopped = (word: string) => (view: View) =>
  view.session.guest && !view.guestIsRunning ? word : undefined;

export const GUEST_KEYS: KeyGroup = {
  title: 'A live guest',
  bindings: [
    command('r', 'guest continue', 'run the guest', whileStopped('run')),
    command('i', 'guest step', 'run one instruction of the guest', whileStopped('instr')),
    command('p', 'guest stop', 'stop the guest (also Esc, Ctrl-C)', (view) =>
      view.guestIsRunning ? 'stop the guest' : undefined,
    ),
  ],
};

export function askForCommand(controller: Controller): Prompt {
  const { view } = controller;
  view.prompt = new Prompt({
    label: ':',
    hint: ' a command; Tab completes, and `help` lists them',
    history: view.commandHistory,
    complete: (text) => complete(view.session, text),
    answer: (text) => controller.run(text),
  });
  return view.prompt;
}

function focusOn(view: View, pane: PaneId): void {
  if (view.focus === pane && !view.page) view.say('that pane has the focus already; + enlarges it');
  Object.assign(view, { focus: pane, page: undefined });
}

function togglePane(key: string, pane: PaneId, does: string, bar?: string): Binding {
  return {
    keys: [key],
    does,
    bar,
    run: ({ view }) => focusOn(view, view.focus === pane && !view.page ? 'memory' : pane),
  };
}

function backOut(controller: Controller): unknown {
  const { view } = controller;
  if (view.guestIsRunning) return controller.run('guest stop');
  if (view.enlarged) return Object.assign(view, { enlarged: false });
  if (view.focus !== 'memory') return focusOn(view, 'memory');
  return view.memory.back() || view.say('there is nothing to back out of; q quits');
}

export const PANE_KEYS: KeyGroup = {
  title: 'Panes',
  bindings: [
    togglePane('b', 'breakpoints', 'show the breakpoints', 'breakpoints'),
    togglePane('t', 'tables', 'browse the tables and the ranges', 'tables'),
    {
      keys: ['tab', 'shift-tab'],
      shown: 'Tab',
      does: 'focus the next pane; with Shift, the previous',
      run: ({ view }, key) =>
        focusOn(
          view,
          PANES.at((PANES.indexOf(view.focus) + (key === 'tab' ? 1 : -1)) % PANES.length) ?? 'memory',
        ),
    },
    {
      keys: PANES.map((_, index) => String(index + 1)),
      shown: `1-${PANES.length}`,
      does: `focus a pane: ${PANES.join(', ').replace('tlb', 'TLB')}`,
      run: ({ view }, key) => focusOn(view, PANES[Number(key) - 1] ?? 'memory'),
    },
    {
      keys: ['+', '='],
      shown: '+',
      does: 'enlarge the pane, or shrink it again',
      run: ({ view }) => Object.assign(view, { enlarged: !view.enlarged, page: undefined }),
    },
    {
      keys: ['escape'],
      shown: 'Esc',
      does: 'back out; interrupt a long command',
      bar: ({ enlarged, focus }) => (enlarged || focus !== 'memory' ? 'back' : undefined),
      run: backOut,
    },
    { keys: ['g'], does: 'go to a physical address', run: askForAddress },
    { keys: ['/'], does: 'search memory for a hex value or for text', run: askForPattern },
  ],
};

export function alwaysKeys(showHelp: (view: View) => void): KeyGroup {
  return {
    title: 'Anywhere',
    bindings: [
      {
        keys: [':'],
        does: "type a command, with history, Tab completion and readline's keys",
        bar: 'command',
        run: (controller) => askForCommand(controller),
      },
      { keys: ['?'], does: 'this help', bar: 'help', run: ({ view }) => showHelp(view) },
      {
        keys: ['O'],
        does: 'open a fixture',
        run: ({ view }) =>
          view.session.guest
            ? view.say('a guest is attached; quit to open a fixture')
            : Object.assign(view, { fixtures: listFixtures(), page: undefined }),
      },
      {
        keys: ['ctrl-l'],
        shown: 'Ctrl-L',
        does: 'draw the screen again',
        run: ({ shell }) => shell.redraw(),
      },
      { keys: ['ctrl-z'], shown: 'Ctrl-Z', does: 'suspend', run: ({ shell }) => shell.suspend() },
      {
        keys: ['q', 'ctrl-c'],
        shown: 'q',
        does: 'quit (also Ctrl-C)',
        bar: 'quit',
        run: (controller, key) =>
          key === 'ctrl-c' && controller.view.guestIsRunning
            ? controller.run('guest stop')
            : controller.shell.quit(),
      },
    ],
  };
}
