import type { Provenance } from '../session/command.ts';
import { parseText, runParsed } from '../session/execute.ts';
import { keepEdits, unsavedIn } from '../session/files/unsaved.ts';
import { awaitGuest } from '../session/guest-control.ts';
import { offerFirstWalk } from '../session/incident.ts';
import { explainPaste, openPaste } from '../session/pastes/open-text.ts';
import { typed } from '../session/provenance.ts';
import type { Script } from '../session/script.ts';
import { drive, type Listener } from '../task/drive.ts';
import type { Task } from '../task/output.ts';
import type { ActionContext } from './actions/action.ts';
import { promptForAnswer } from './actions/predict.ts';
import { handleKey } from './keys/dispatch.ts';
import { keyReference } from './keys/keymap.ts';
import { reportingErrors } from './reporting-errors.ts';
import { Changes } from './state/changes.ts';
import { Results } from './state/results.ts';
import type { View } from './state/view.ts';
import type { Key } from './terminal/keys.ts';

/** What the controller needs of the world outside. */
export interface Shell {
  paint(): void;
  redraw(): void;
  suspend(): void;
  quit(): void;
  crash(error: unknown): void;
}

/** Work that ends sooner is not shown as progress, and an Esc typed ahead is not meant for it. */
const PATIENCE_MS = 100;

const PROMPT: Provenance = { ...typed('prompt'), isExperiment: true };

const interrupts = ({ name }: Key) => name === 'escape' || name === 'ctrl-c';

/** Takes keys in the order typed, runs the commands that they stand for one at a time, and paints once the keys are used up. */
export class Controller {
  private readonly queue: (Key | (() => Promise<void>))[] = [];
  private pumping = false;
  private pumped = Promise.resolve();
  private stopped = false;
  private running: AbortController | undefined;
  private watched: Promise<unknown> | undefined;
  private lastMove: { readonly text: string; readonly script: Script } | undefined;
  private readonly context: ActionContext;

  constructor(
    private readonly view: View,
    private readonly shell: Shell,
  ) {
    this.context = {
      view,
      shell,
      run: (text) => this.run(text),
      openPaste: (text) => this.openPaste(text),
      keyReference,
    };
  }

  /** Interrupts what is running, and resolves once the session is at rest. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.running?.abort();
    await this.pumped;
  }

  press(keys: readonly Key[]): void {
    for (const key of keys) this.queue.push(key);
    this.interruptIfAsked();
    if (!this.pumping) this.pumped = this.pump().catch(this.shell.crash);
  }

  /** Takes its turn among the keys. */
  schedule(job: () => Promise<void>): void {
    this.queue.push(job);
    this.press([]);
  }

  /** Runs commands, as if typed at the prompt. */
  private run(text: string): Promise<void> {
    const { view } = this;
    return reportingErrors(view, () => {
      const script = this.parse(text);
      const [first] = script.setup;
      if (view.guestIsRunning && !first?.whileGuestRuns) return view.say('the guest is running: p stops it');
      if (view.focus === 'breakpoints' && first?.command.advances) view.focusOn('memory');
      return this.perform(runParsed(view.session, script, PROMPT), text.split('\n')[0] ?? '');
    });
  }

  /** A key that steps is pressed many times over. Any other line is parsed anew, since the history tells lines by their identity. */
  private parse(text: string): Script {
    if (this.lastMove?.text === text) return this.lastMove.script;
    const script = parseText(this.view.session, text, PROMPT);
    if (!script.program && script.setup.length === 1 && script.setup[0]?.command.advances)
      this.lastMove = { text, script };
    return script;
  }

  /** Returns false, having done nothing, for commands. */
  private async openPaste(text: string): Promise<boolean> {
    const { view } = this;
    let isPaste = true;
    function* open() {
      isPaste = yield* openPaste(view.session, Buffer.from(text), 'the paste');
      if (!isPaste) return;
      view.showPanes();
      yield* explainPaste(view.session);
    }
    await this.perform(open(), 'the paste');
    return isPaste;
  }

  /** Lets a mistake of the user's reach the caller. */
  async perform(task: Task<unknown>, title: string): Promise<void> {
    const { view } = this;
    const { session } = view;
    const [changes, results, abort] = [
      new Changes(session.timeline),
      new Results(view),
      new AbortController(),
    ];
    const before = session.timeline;
    const { queue, program } = before;
    const unsaved = session.guest ? undefined : unsavedIn(session);
    const showProgress = (text: string) => {
      view.showProgress(text);
      this.shell.paint();
      this.interruptIfAsked();
    };
    let timer: NodeJS.Timeout | undefined;
    const listener: Listener = {
      report(report) {
        // The predict pane shows these.
        if (report.record?.type === 'question' || report.record?.type === 'answer') return;
        results.report(report);
        if (results.isFull) abort.abort();
      },
      notice: (notice) => results.notice(notice),
      progress: showProgress,
      waiting() {
        timer ??= setTimeout(() => showProgress(view.progress ?? 'waiting'), PATIENCE_MS);
      },
    };
    this.running = abort;
    try {
      if (!(await drive(task, listener, abort.signal)) && !results.isFull) view.say('interrupted');
    } finally {
      clearTimeout(timer);
      this.running = undefined;
      view.endProgress();
      const { timeline } = session;
      if (timeline !== before) {
        await drive(keepEdits(unsaved), listener);
        offerFirstWalk(session);
      }
      const moved = changes.settle(timeline, session.guest?.previous);
      if (moved || timeline.queue !== queue || timeline.program !== program) {
        view.moveOn(timeline.program === program || session.guest ? changes : new Changes(timeline));
      }
      results.show(title);
      this.watchGuest();
      if (session.hasQuit) this.shell.quit();
    }
  }

  private async pump(): Promise<void> {
    this.pumping = true;
    for (let next = this.queue.shift(); next && !this.stopped; next = this.queue.shift()) {
      const item = next;
      if (typeof item === 'function') await item();
      else {
        this.view.clearMessages();
        await reportingErrors(this.view, () => handleKey(this.context, item));
      }
      promptForAnswer(this.context);
    }
    this.pumping = false;
    // At the prompt the next key would clear it unread, and the command will say it.
    if (!this.view.prompt) for (const news of this.view.session.imageNews()) this.view.say(news, true);
    if (!this.stopped) this.shell.paint();
  }

  private interruptIfAsked(): void {
    const index =
      this.view.progress === undefined
        ? -1
        : this.queue.findIndex((item) => typeof item !== 'function' && interrupts(item));
    if (index < 0 || !this.running || this.running.signal.aborted) return;
    this.queue.splice(index, 1);
    this.running.abort();
  }

  /** A guest runs in the background, and its stop is taken up when it comes. */
  private watchGuest(): void {
    const { view } = this;
    const { activity, shortfalls } = view.session.guest ?? {};
    if (!activity || !shortfalls || activity === this.watched) return;
    this.watched = activity;
    shortfalls.onNews = (text) => this.schedule(async () => view.say(text));
    const takeUp = async () => {
      if (view.session.guest?.activity !== activity) return;
      view.clearMessages();
      await reportingErrors(view, () => this.perform(awaitGuest(view.session), 'guest'));
      if (view.session.launched && view.session.incident) await this.run('why');
    };
    void Promise.allSettled([activity]).then(() => this.schedule(takeUp));
  }
}
