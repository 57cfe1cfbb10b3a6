// Takes off what a forum, a mail, a terminal or a logger has put around a machine's output.
import { stripVTControlCharacters } from 'node:util';

const LONGEST_LINE = 1024;
const NARROWEST_WRAP = 60;
/** QEMU's monitor echoes each key by moving left and writing the whole command again. */
const CURSOR_LEFT = '\x1b[D';
/** Colour codes whose escape was lost, or spelt out, on the way. */
const SPELT_COLOUR = /(?:\^\[|\\e|\\033|\\x1b|␛|\ufffd)?\[[\d;]{1,12}m|(?:\^\[|␛)\[[mK]/g;
const ENTITIES: Readonly<Record<string, string>> = { '&lt;': '<', '&gt;': '>', '&amp;': '&', '&nbsp;': ' ' };
const MARKUP = /^(?:```|~~~)\w*$|```|\[\/?(?:code|quote)(?:=[^\]]{0,40})?\]|<\/?(?:pre|code)>|<br ?\/?>/gi;

const PREFIXES = [
  /[\s>]+/,
  // Of dmesg, with and without -T, and its priority and caller.
  /<\d>|\[ *\d+\.\d+\]|\[ *[TC]\d+\]|\[\w{3} \w{3} [ \d]\d [\d:]{8} \d{4}\]/,
  // Of syslog and journald.
  /\w{3} [ \d]\d [\d:]{8} \S+ kernel:/,
  /\[?(?:\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?\]?(?: \S+ kernel:)?(?= |$)/,
];
const PREFIX = new RegExp(`^(?:${PREFIXES.map(({ source }) => source).join('|')}){1,8}`);
/** WinDbg marks physical memory with the sign that starts our comments. */
const COMMENT = /^#(?!PF|\s*[\da-f]{1,16} [\da-f]{8})/;

function withoutEcho(line: string): string {
  const last = line.lastIndexOf(CURSOR_LEFT);
  return last < 0 ? line : `(qemu) ${line.slice(last + CURSOR_LEFT.length)}`;
}

const plain = (line: string) =>
  stripVTControlCharacters(line)
    .replace(SPELT_COLOUR, '')
    .replace(/&(?:lt|gt|amp|nbsp);/g, (entity) => ENTITIES[entity] ?? entity)
    .replace(/[\u00a0\u2007\u202f]/g, ' ')
    .replace(/[^\t -~…]/g, '')
    .trimEnd();

const bare = (line: string) =>
  line
    .replace(PREFIX, '')
    .replace(MARKUP, '')
    .replace(/^`([^`]+)`$/, '$1')
    .trim();

/** A terminal wraps at its last column, even in the middle of a number. The two parts then add up to a full width. */
function isSplitNumber(line: string, next: string): boolean {
  const [before = '', after = ''] = [
    /(?<![\da-f])[\da-f]{1,15}$/i.exec(line)?.[0],
    /^[\da-f]+\b/i.exec(next)?.[0],
  ];
  const length = before.length + after.length;
  return before !== '' && after !== '' && (length === 8 || (length === 16 && !/^\w+[:-]/.test(next)));
}

/** Every line is trimmed, and ends with a line break. */
export function cleanUp(text: string): string {
  const lines = text
    .split(/\r*\n|\r/)
    .map(withoutEcho)
    .map((line) => (line.length > LONGEST_LINE ? 'too long' : plain(line)));
  const widest = lines.reduce((most, { length }) => Math.max(most, length), NARROWEST_WRAP);
  const joined: string[] = [];
  for (const [index, line] of lines.entries()) {
    const [own, previous = ''] = [bare(line), joined.at(-1)];
    const isRest = lines[index - 1]?.length === widest && isSplitNumber(previous, own);
    if (isRest) joined[joined.length - 1] = previous + own;
    else joined.push(own);
  }
  return joined.map((line) => (COMMENT.test(line) ? '\n' : `${line}\n`)).join('');
}
