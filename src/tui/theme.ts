// Only the terminal's own 16 colours, and neither black nor white, so that light and dark backgrounds both work.
import { BOLD, colour, DIM, INVERSE, PLAIN, type Style } from './terminal/style.ts';

const [RED, GREEN, YELLOW, MAGENTA, CYAN, BRIGHT_BLUE] = [31, 32, 33, 35, 36, 94].map(colour) as [
  Style,
  Style,
  Style,
  Style,
  Style,
  Style,
];

/** By height above the last level. */
const LEVEL_COLOURS = [GREEN, CYAN, MAGENTA, BRIGHT_BLUE, YELLOW];

export const THEME = {
  plain: PLAIN,
  quiet: DIM,
  strong: BOLD,
  changed: INVERSE,
  selected: INVERSE,
  bad: RED | BOLD,
  caution: YELLOW | BOLD,
  os: MAGENTA,
  comment: CYAN,
} as const;

export function levelStyle(height: number | undefined): Style {
  return LEVEL_COLOURS[height ?? -1] ?? PLAIN;
}
