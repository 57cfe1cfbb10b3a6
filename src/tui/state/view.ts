import type { AccessRequest } from '../../core/access.ts';
import { InputError } from '../../core/input-error.ts';
import type { Session } from '../../session/session.ts';
import type { Fixture } from '../../sources/fixtures.ts';
import type { PaneId } from '../layout.ts';
import { Changes } from './changes.ts';
import { LogView } from './log-view.ts';
import { MemoryView } from './memory-view.ts';
import type { Page } from './page.ts';
import { Prompt, type Question } from './prompt.ts';
import { Scroller } from './scroller.ts';
import { TableBrowser } from './table-browser.ts';

export interface Message {
  readonly text: string;
  readonly isError?: boolean;
}

/** What fills the screen. A page and a prompt lie over it. */
export type Scene =
  /** What the command line names is still being opened, so there is no machine to show yet. */
  | { readonly kind: 'starting' }
  | { readonly kind: 'fixtures'; readonly fixtures: readonly Fixture[] }
  | { readonly kind: 'panes' };

/** Everything on the screen that is not the machine's own state. Actions change it, and the panes draw it. */
export class View {
  #scene: Scene = { kind: 'starting' };
  #focus: PaneId = 'memory';
  #enlarged = false;
  #page: Page | undefined;
  #prompt: Prompt | undefined;
  #messages: readonly Message[] = [];
  #stop: string | undefined;
  #progress: string | undefined;
  #searched = '';
  #changes: Changes;
  readonly #commandHistory: string[] = [];
  readonly memory = new MemoryView();
  readonly log = new LogView();
  readonly tables = new TableBrowser();
  readonly scrollers = {
    registers: new Scroller(),
    tlb: new Scroller(),
    program: new Scroller(),
    breakpoints: new Scroller(),
    fixtures: new Scroller(),
  } as const;

  constructor(readonly session: Session) {
    this.#changes = new Changes(session.timeline);
  }

  get scene(): Scene {
    return this.#scene;
  }

  /** The list of fixtures, while it is up. */
  get fixtures(): readonly Fixture[] | undefined {
    return this.#scene.kind === 'fixtures' ? this.#scene.fixtures : undefined;
  }

  get focus(): PaneId {
    return this.#focus;
  }

  get enlarged(): boolean {
    return this.#enlarged;
  }

  get page(): Page | undefined {
    return this.#page;
  }

  get prompt(): Prompt | undefined {
    return this.#prompt;
  }

  /** Until the next key. */
  get messages(): readonly Message[] {
    return this.#messages;
  }

  /** Why the last run stopped, for the header. */
  get stop(): string | undefined {
    return this.#stop;
  }

  /** Present while long work is going on. */
  get progress(): string | undefined {
    return this.#progress;
  }

  /** What `/` last looked for, which stands out wherever it occurs. */
  get searched(): string {
    return this.#searched;
  }

  get changes(): Changes {
    return this.#changes;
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

  showPanes(): void {
    this.#scene = { kind: 'panes' };
  }

  showFixtures(fixtures: readonly Fixture[]): void {
    this.#scene = { kind: 'fixtures', fixtures };
  }

  focusOn(pane: PaneId): void {
    this.#focus = pane;
  }

  enlarge(): void {
    this.#enlarged = true;
  }

  shrink(): void {
    this.#enlarged = false;
  }

  openPage(page: Page): void {
    this.#page = page;
  }

  closePage(): void {
    this.#page = undefined;
  }

  askFor(question: Question): void {
    this.#prompt = new Prompt(question);
  }

  /** Commands share one history. */
  askForCommand(question: Omit<Question, 'history'>): void {
    this.askFor({ ...question, history: this.#commandHistory });
  }

  /** Puts a prompt back as the user left it. */
  askAgain(prompt: Prompt): void {
    this.#prompt = prompt;
  }

  closePrompt(): void {
    this.#prompt = undefined;
  }

  say(text: string, isError = false): void {
    this.#messages = [...this.#messages, { text, isError }];
  }

  clearMessages(): void {
    this.#messages = [];
  }

  showProgress(text: string): void {
    this.#progress = text;
  }

  endProgress(): void {
    this.#progress = undefined;
  }

  /** Without a reason, the header goes back to counting steps. */
  noteStop(reason: string | undefined): void {
    this.#stop = reason;
  }

  noteSearch(text: string): void {
    this.#searched = text;
  }

  /** The machine has moved in time, so what was shown about its last state goes. */
  moveOn(changes: Changes): void {
    this.#changes = changes;
    this.#stop = undefined;
    this.closePage();
    if (this.#scene.kind === 'fixtures') this.showPanes();
    this.follow();
  }

  /** Brings every pane back to where the action is. */
  follow(): void {
    const { registers, tlb, program } = this.scrollers;
    this.memory.follow(this.session.timeline, this.#changes.written);
    for (const follower of [this.log, registers, tlb, program, this.tables.scroller]) follower.follow();
  }
}
