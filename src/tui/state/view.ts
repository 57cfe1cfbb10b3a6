import type { AccessRequest } from '../../core/access.ts';
import { InputError } from '../../core/input-error.ts';
import type { Session } from '../../session/session.ts';
import type { Fixture } from '../../sources/fixtures.ts';
import type { PaneId } from '../layout.ts';
import { Changes } from './changes.ts';
import { LogView } from './log-view.ts';
import { MemoryView } from './memory-view.ts';
import type { Prompt } from './prompt.ts';
import { Scroller } from './scroller.ts';
import { TableBrowser } from './table-browser.ts';

export interface Message {
  readonly text: string;
  readonly isError?: boolean;
}

/** Text that is too long for a message. */
export interface Page {
  readonly title: string;
  readonly lines: readonly string[];
  readonly scroller: Scroller;
  isSearched?: boolean;
  /** The commands that `why` suggests. */
  readonly fix?: readonly string[] | undefined;
}

/** Everything on the screen that is not the machine's own state. Keys change it, and the panes draw it. */
export class View {
  focus: PaneId = 'memory';
  enlarged = false;
  /** Until the next key. */
  messages: readonly Message[] = [];
  /** Why the last run stopped, for the header. */
  stop: string | undefined;
  /** What the command line names is still being opened, so there is no machine to show yet. */
  isStarting = true;
  /** Set while long work is going on. */
  progress: string | undefined;
  prompt: Prompt | undefined;
  page: Page | undefined;
  /** Set while the list of fixtures is up. */
  fixtures: readonly Fixture[] | undefined;
  /** What `/` last looked for, which stands out wherever it occurs. */
  searched = '';
  changes: Changes;
  readonly commandHistory: string[] = [];
  readonly memory = new MemoryView();
  readonly log = new LogView();
  readonly tables = new TableBrowser();
  readonly scrollers = {
    registers: new Scroller(),
    tlb: new Scroller(),
    program: new Scroller(),
    breakpoints: new Scroller(),
    fixtures: new Scroller(),
  };

  constructor(readonly session: Session) {
    this.changes = new Changes(session.timeline);
  }

  get guestIsRunning(): boolean {
    return this.session.guest?.activity !== undefined;
  }

  /** The access under way, just finished or about to start. */
  get request(): AccessRequest | undefined {
    const { timeline, machine } = this.session;
    const { current, history, queue, upcoming } = timeline;
    const waiting = !current && queue[0]?.accesses !== undefined;
    const stepped = history.end > timeline.floor && !waiting ? history.newest?.access : undefined;
    try {
      return (stepped ?? current)?.request ?? upcoming?.accesses?.(machine).first ?? timeline.last?.request;
    } catch (error) {
      // The mistake is reported when its line runs.
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  say(text: string, isError = false): void {
    this.messages = [...this.messages, { text, isError }];
  }

  /** The machine has moved in time, so what was shown about its last state goes. */
  moveOn(changes: Changes): void {
    Object.assign(this, { changes, stop: undefined, page: undefined, fixtures: undefined });
    this.follow();
  }

  /** Brings every pane back to where the action is. */
  follow(): void {
    this.memory.follow(this.session.timeline, this.changes.written);
    this.log.offset = 0;
    for (const scroller of [
      this.scrollers.registers,
      this.scrollers.tlb,
      this.scrollers.program,
      this.tables.scroller,
    ])
      scroller.follows = true;
  }
}
