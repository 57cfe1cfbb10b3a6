/** `name` is a character, or a word such as `up`, `ctrl-w` or `paste`. */
export interface Key {
  readonly name: string;
  /** What it types, if anything. */
  readonly text?: string;
}

const ESC = '\x1b';
const [PASTE_START, PASTE_END] = [`${ESC}[200~`, `${ESC}[201~`];
export const MAX_PASTE = 2 ** 20;
/** How long to wait for the rest: after a lone Esc, which is also a key, and inside a sequence or a paste. */
const WAIT_MS = { escape: 40, sequence: 1000 };

const CONTROLS: Readonly<Record<string, string>> = {
  '\r': 'enter',
  '\n': 'enter',
  '\t': 'tab',
  '\x7f': 'backspace',
  '\b': 'backspace',
};
const FINALS: Readonly<Record<string, string>> = {
  A: 'up',
  B: 'down',
  C: 'right',
  D: 'left',
  H: 'home',
  F: 'end',
  Z: 'shift-tab',
  M: 'enter',
};
const NUMBERED: Readonly<Record<string, string>> = {
  1: 'home',
  3: 'delete',
  4: 'end',
  5: 'page-up',
  6: 'page-down',
  7: 'home',
  8: 'end',
};

/** After the Esc: CSI (with the Linux console's `[[A`), SS3, or a terminal's OSC or DCS reply. */
// biome-ignore-start lint/suspicious/noControlCharactersInRegex: they match escape sequences
const SEQUENCE =
  /\[\[[A-E]|\[([0-?]*)[ -/]*([@-Z\\-~])|O(\d*)([@-~])|[\]P][\d>!][^\x07\x1b]*(?:\x07|\x1b\\)/y;
const UNFINISHED = /(?:\[\[?|\[[0-?]*[ -/]*|O\d*|[\]P][\d>!][^\x07\x1b]{0,4096}\x1b?)$/y;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: they match escape sequences

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

/** Splits what a terminal sends into keys, however the network has cut it up or run it together. */
export class KeyDecoder {
  private pending = '';
  private timer: NodeJS.Timeout | undefined;
  private escapedAt = 0;

  constructor(private readonly deliver: (keys: Key[]) => void) {}

  feed(data: string): void {
    clearTimeout(this.timer);
    // The tail of an arrow key that came too late to keep its Esc from being taken as a key.
    const isLateTail =
      this.pending === '' && Date.now() - this.escapedAt < WAIT_MS.sequence && /^\[[A-D\d]/.test(data);
    this.pending += isLateTail ? ESC + data : data;
    this.escapedAt = 0;
    this.decode(false);
    if (this.pending)
      this.timer = setTimeout(
        () => this.decode(true),
        this.pending === ESC ? WAIT_MS.escape : WAIT_MS.sequence,
      );
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private decode(timedOut: boolean): void {
    const text = this.pending;
    const keys: Key[] = [];
    let position = 0;
    while (position < text.length) {
      const read = text[position] === ESC ? escaped(text, position, timedOut) : plain(text, position);
      if (!read) break;
      keys.push(read.key);
      position += read.length;
    }
    if (timedOut && text === ESC) this.escapedAt = Date.now();
    const rest = text.slice(position);
    // Past the limit only the end is kept, where the closing marker will show.
    this.pending = rest.length > 2 * MAX_PASTE ? rest.slice(0, MAX_PASTE + 16) + rest.slice(-16) : rest;
    if (keys.length > 0) this.deliver(keys);
  }
}

interface Read {
  readonly key: Key;
  readonly length: number;
}

function plain(text: string, position: number): Read {
  const code = text.codePointAt(position) ?? 0;
  const character = String.fromCodePoint(code);
  const control =
    CONTROLS[character] ?? (code < 32 ? `ctrl-${String.fromCharCode(code + 64).toLowerCase()}` : undefined);
  const length = text.startsWith('\r\n', position) ? 2 : character.length;
  return {
    key: control ? { name: control } : { name: character === ' ' ? 'space' : character, text: character },
    length,
  };
}

function escaped(text: string, position: number, timedOut: boolean): Read | undefined {
  if (text.startsWith(PASTE_START, position)) {
    const found = text.indexOf(PASTE_END, position);
    if (found < 0 && !timedOut) return undefined;
    const end = found < 0 ? text.length : found;
    return {
      key: { name: 'paste', text: text.slice(position + PASTE_START.length, end) },
      length: end + PASTE_END.length - position,
    };
  }
  const match = matchAt(SEQUENCE, text, position + 1);
  if (match)
    return {
      key: { name: nameOf(match[1] ?? match[3] ?? '', match[2] ?? match[4] ?? '') },
      length: match[0].length + 1,
    };
  const next = text[position + 1];
  if (!timedOut && (next === undefined || matchAt(UNFINISHED, text, position + 1))) return undefined;
  if (next && 'bfd\x7f'.includes(next)) return { key: { name: `alt-${CONTROLS[next] ?? next}` }, length: 2 };
  return { key: { name: 'escape' }, length: 1 };
}

function nameOf(parameters: string, final: string): string {
  const [number = '', modifier] = parameters.split(';');
  const name = (final === '~' ? NUMBERED[number] : FINALS[final]) ?? 'unknown';
  const byWord = (modifier === '3' || modifier === '5') && (name === 'left' || name === 'right');
  return byWord ? `ctrl-${name}` : name;
}
