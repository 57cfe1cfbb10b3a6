import type { Completion } from '../../commands/completion.ts';
import { type Key, MAX_PASTE } from '../terminal/keys.ts';
import { LineEditor } from './line-editor.ts';

const MAX_HISTORY = 1000;

export interface Question {
  readonly label: string;
  readonly initial?: string;
  /** Shown while the line is empty. */
  readonly hint?: string;
  /** Earlier answers, oldest first. The prompt adds to it. */
  readonly history?: string[];
  complete?(text: string): Completion;
  answer(text: string): unknown;
  cancel?(): unknown;
}

/** What a key did: went on editing, perhaps with something to say, or ended the prompt. */
export type PromptOutcome = { readonly remark?: string } | 'submitted' | 'cancelled';

/** A question on the bottom line, with history and completion. */
export class Prompt {
  readonly editor: LineEditor;
  private position: number;
  /** The line as it was before the user went into the history. */
  private draft = '';

  constructor(readonly question: Question) {
    this.editor = new LineEditor(question.initial);
    this.position = question.history?.length ?? 0;
  }

  handle(key: Key): PromptOutcome {
    const { editor } = this;
    const { name, text = '' } = key;
    if (name === 'enter') return this.submit();
    if (name === 'escape' || name === 'ctrl-c' || name === 'ctrl-g') return 'cancelled';
    if (editor.text === '' && name === 'ctrl-d') return 'cancelled';
    if (name === 'tab') return this.complete();
    if (name === 'up' || name === 'ctrl-p') return this.recall(-1);
    if (name === 'down' || name === 'ctrl-n') return this.recall(1);
    if (name === 'ctrl-r') return this.recall(-1, true);
    if (editor.text.length + text.length > MAX_PASTE)
      return { remark: 'that is more than 1 MiB, and was left out; put it in a file and `load` that' };
    // A paste is one unit: its line breaks submit nothing.
    const handled = editor.handle(
      name === 'paste' ? { name, text: text.replace(/\r\n?/g, '\n').replace(/\n+$/, '') } : key,
    );
    const lines = editor.text.split('\n').length;
    return {
      remark: !handled
        ? `${name} does nothing here`
        : lines > 1
          ? `${lines} lines; Enter runs them all`
          : undefined,
    };
  }

  private submit(): PromptOutcome {
    const { history } = this.question;
    const { text } = this.editor;
    if (history && text.trim() && text !== history.at(-1) && history.push(text) > MAX_HISTORY)
      history.shift();
    return 'submitted';
  }

  /** `searching` skips the entries that do not hold what the user had typed. */
  private recall(direction: 1 | -1, searching = false): PromptOutcome {
    const { history = [] } = this.question;
    if (this.position === history.length) this.draft = this.editor.text;
    const next = searching
      ? history.findLastIndex((entry, index) => index < this.position && entry.includes(this.draft))
      : this.position + direction;
    if (next < 0 || next > history.length)
      return { remark: `the history has nothing ${direction < 0 ? 'older' : 'newer'}` };
    this.position = next;
    this.editor.text = history[next] ?? this.draft;
    return {};
  }

  private complete(): PromptOutcome {
    const { editor } = this;
    const { start = 0, candidates = [] } = this.question.complete?.(editor.before) ?? {};
    const [first] = candidates;
    if (first === undefined) return { remark: 'nothing to complete' };
    let shared = first;
    while (!candidates.every((candidate) => candidate.startsWith(shared))) shared = shared.slice(0, -1);
    const isWhole = candidates.length === 1;
    if (start + shared.length >= editor.before.length)
      editor.before = editor.before.slice(0, start) + shared + (isWhole && !/[=/]$/.test(shared) ? ' ' : '');
    return { remark: isWhole ? undefined : candidates.join('  ') };
  }
}
