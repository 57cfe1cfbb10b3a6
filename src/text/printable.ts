/** Controls, and the marks that reorder or hide text. */
const UNSAFE = /[\p{Cc}\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/gu;

const ASCII_FORMS: Readonly<Record<string, string>> = {
  '→': '>',
  '×': '*',
  '…': '~',
  '·': '.',
  '├': '+',
  '┤': '+',
  '╌': '-',
  '█': '#',
  '▓': '%',
  '▒': '=',
  '░': ':',
  '÷': '/',
  '▸': '>',
  '▾': 'v',
  '─': '-',
  '━': '=',
  '│': '|',
  '┌': '+',
  '┐': '+',
  '└': '+',
  '┘': '+',
  '┬': '+',
  '┴': '+',
  '╎': ':',
  '⋮': ':',
  '╳': 'X',
  '●': 'o',
  '▴': '^',
  '◂': '<',
  '↑': '^',
  '↓': 'v',
  '←': '<',
};

/** Text from files and guests must stay text: nothing in it may reach the terminal as a control sequence. */
export function printable(text: string): string {
  return /[^ -~]/.test(text) ? text.replaceAll('\t', ' ').replace(UNSAFE, '\ufffd') : text;
}

/** One ASCII character for each character, so that columns keep their places. */
export function asciiOnly(text: string, unknown: (character: string) => string = () => '?'): string {
  return text.replace(
    /[^\0-~]/gu,
    (character) =>
      ASCII_FORMS[character] ?? /^[ -~]/.exec(character.normalize('NFD'))?.[0] ?? unknown(character),
  );
}

/** The first of these that is set decides, as in POSIX. With none set, as often over SSH, the terminal is taken for a modern one. */
export function localeIsUtf8({ LC_ALL, LC_CTYPE, LANG }: NodeJS.ProcessEnv): boolean {
  const locale = LC_ALL || LC_CTYPE || LANG;
  return !locale || /utf-?8/i.test(locale);
}
