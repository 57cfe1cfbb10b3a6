import { eastAsianWidth } from 'get-east-asian-width';

/** ASCII, Latin, and the arrows and box drawing of the panes: one cell each, on every terminal. */
const NARROW = /^[ -~¡-¬®-˿…←-↓⋮─-▿◂●]*$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: it matches escape sequences
export const SGR = /\x1b\[([\d;]*)m/g;

export function isNarrow(text: string): boolean {
  return NARROW.test(text);
}

/** The first test spares most characters the search of the tables. */
export function isWide(code: number): boolean {
  return code >= 0x1100 && (code < 0x2500 || code > 0x25bf) && eastAsianWidth(code) === 2;
}

function characterWidth(character: string): number {
  return eastAsianWidth(character.codePointAt(0) ?? 0);
}

/** In cells. The text holds no controls and no combining marks. */
export function widthOf(text: string): number {
  if (isNarrow(text)) return text.length;
  let width = 0;
  for (const character of text) width += characterWidth(character);
  return width;
}

/** As much of the start of `text` as fits. */
export function clipped(text: string, width: number): string {
  if (isNarrow(text)) return text.slice(0, Math.max(width, 0));
  let [kept, used] = ['', 0];
  for (const character of text) {
    used += characterWidth(character);
    if (used > width) break;
    kept += character;
  }
  return kept;
}
