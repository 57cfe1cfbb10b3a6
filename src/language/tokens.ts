import { InputError, type Location } from '../core/input-error.ts';

export interface Token {
  /** Without its quotes, if it had any. */
  readonly text: string;
  /** Offsets in the line. */
  readonly start: number;
  readonly end: number;
}

export type SourceLine = Omit<Location, 'column'>;

export interface ScannedLine {
  readonly tokens: readonly Token[];
  /** The line up to its comment. */
  readonly code: string;
  readonly comment: string | undefined;
}

/** Word processors turn straight quotes into the curly ones. */
const CLOSING_QUOTES: Readonly<Record<string, string>> = { '"': '"', "'": "'", '“': '”', '‘': '’' };
/** `\s` covers no-break spaces and the byte-order mark; web pages add zero-width spaces. */
const SPACE = /[\s\u200b]/;

export function at(line: SourceLine, offset: number): Location {
  return { ...line, column: offset + 1 };
}

/** Splits a line into words. A quote counts only at the start of a word, so `don't` needs no care. */
export function scan(line: SourceLine, longest: number): ScannedLine {
  const { text } = line;
  if (text.length > longest) {
    const location = at({ ...line, text: text.slice(0, 60) }, 0);
    throw new InputError(
      `the line is longer than ${longest} characters`,
      'split it into several commands',
      location,
    );
  }
  const tokens: Token[] = [];
  let position = 0;
  while (position < text.length && text[position] !== '#') {
    if (SPACE.test(text.charAt(position))) position++;
    else {
      const token = quoted(text, position) ?? bare(text, position);
      tokens.push(token);
      position = token.end;
    }
  }
  const code = text.slice(tokens[0]?.start ?? 0, tokens.at(-1)?.end ?? 0);
  return { tokens, code, comment: position < text.length ? text.slice(position + 1).trim() : undefined };
}

/** A quote inside is written twice. There are no backslash escapes, which would spoil Windows paths. */
function quoted(text: string, start: number): Token | undefined {
  const closing = CLOSING_QUOTES[text.charAt(start)];
  if (!closing) return undefined;
  let end = text.indexOf(closing, start + 1);
  while (end >= 0 && text[end + 1] === closing) end = text.indexOf(closing, end + 2);
  if (end < 0) return undefined;
  return { text: text.slice(start + 1, end).replaceAll(closing + closing, closing), start, end: end + 1 };
}

/** Assembly puts a comma after an operand, which is dropped. */
function bare(text: string, start: number): Token {
  let end = start;
  while (end < text.length && text[end] !== '#' && !SPACE.test(text.charAt(end))) end++;
  return { text: text.slice(start, end).replace(/(?<=.),$/, ''), start, end };
}

export function partOf(token: Token, from: number, to = token.text.length): Token {
  return { text: token.text.slice(from, to), start: token.start + from, end: token.start + to };
}
