import type { Key } from '../terminal/keys.ts';

/** A line of text with a cursor, and readline's keys for editing it. */
export class LineEditor {
  before: string;
  after = '';
  private killed = '';

  constructor(text = '') {
    this.before = text;
  }

  get text(): string {
    return this.before + this.after;
  }

  set text(text: string) {
    this.before = text;
    this.after = '';
  }

  /** Returns whether the key is one of its own. */
  handle({ name, text }: Key): boolean {
    const edit = EDITS[name];
    if (text !== undefined) this.before += text;
    else edit?.(this);
    return text !== undefined || edit !== undefined;
  }

  /** Takes the end of `before`, or the start of `after`, that `pattern` matches. */
  cut(side: 'before' | 'after', pattern: RegExp): string {
    // A pattern anchored at the end is tried at every place, so it is given only the end.
    const [part = ''] =
      pattern.exec(side === 'before' && pattern !== ALL ? this.before.slice(-256) : this[side]) ?? [];
    this[side] =
      side === 'before'
        ? this.before.slice(0, this.before.length - part.length)
        : this.after.slice(part.length);
    return part;
  }

  left(pattern: RegExp): void {
    const part = this.cut('before', pattern);
    this.after = part + this.after;
  }

  right(pattern: RegExp): void {
    const part = this.cut('after', pattern);
    this.before += part;
  }

  kill(side: 'before' | 'after', pattern: RegExp): void {
    this.killed = this.cut(side, pattern) || this.killed;
  }

  yank(): void {
    this.before += this.killed;
  }

  transpose(): void {
    this.right(NEXT);
    const pair = [...this.cut('before', /.{2}$/su)];
    this.before += pair.reverse().join('');
  }
}

const [ALL, PREVIOUS, NEXT] = [/^.*$/su, /.$/su, /^./su];
const [PREVIOUS_WORD, NEXT_WORD, PREVIOUS_ARGUMENT] = [/\w*\W*$/, /^\W*\w*/, /\S*\s*$/];

const bind = (keys: string, edit: (editor: LineEditor) => unknown) =>
  keys.split(' ').map((key) => [key, edit] as const);

const EDITS: Readonly<Record<string, (editor: LineEditor) => unknown>> = Object.fromEntries([
  ...bind('left ctrl-b', (editor) => editor.left(PREVIOUS)),
  ...bind('right ctrl-f', (editor) => editor.right(NEXT)),
  ...bind('ctrl-left alt-b', (editor) => editor.left(PREVIOUS_WORD)),
  ...bind('ctrl-right alt-f', (editor) => editor.right(NEXT_WORD)),
  ...bind('home ctrl-a', (editor) => editor.left(ALL)),
  ...bind('end ctrl-e', (editor) => editor.right(ALL)),
  ...bind('backspace', (editor) => editor.cut('before', PREVIOUS)),
  ...bind('delete ctrl-d', (editor) => editor.cut('after', NEXT)),
  ...bind('ctrl-w', (editor) => editor.kill('before', PREVIOUS_ARGUMENT)),
  ...bind('alt-backspace', (editor) => editor.kill('before', PREVIOUS_WORD)),
  ...bind('alt-d', (editor) => editor.kill('after', NEXT_WORD)),
  ...bind('ctrl-u', (editor) => editor.kill('before', ALL)),
  ...bind('ctrl-k', (editor) => editor.kill('after', ALL)),
  ...bind('ctrl-y', (editor) => editor.yank()),
  ...bind('ctrl-t', (editor) => editor.transpose()),
]);
