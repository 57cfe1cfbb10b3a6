/** A cell's look: attribute bits, and above them the SGR number of its colour. */
export type Style = number;

export const PLAIN: Style = 0;
export const BOLD: Style = 1;
export const DIM: Style = 2;
export const UNDERLINE: Style = 4;
export const INVERSE: Style = 8;
export const ATTRIBUTES: Style = 15;

const ATTRIBUTE_CODES = [
  { bit: BOLD, on: 1, off: 22 },
  { bit: DIM, on: 2, off: 22 },
  { bit: UNDERLINE, on: 4, off: 24 },
  { bit: INVERSE, on: 7, off: 27 },
];

export function colour(sgr: number): Style {
  return sgr << 4;
}

/** A space looks the same in any other style. */
export function showsOnBlank(style: Style): boolean {
  return (style & (UNDERLINE | INVERSE)) !== 0;
}

/** The SGR numbers that turn a style on. */
export function codesOf(style: Style): number[] {
  return [
    ...ATTRIBUTE_CODES.filter(({ bit }) => style & bit).map(({ on }) => on),
    ...(style >> 4 ? [style >> 4] : []),
  ];
}

export function afterCode(style: Style, code: number): Style {
  if (code === 0) return PLAIN;
  if (code === 39) return style & ATTRIBUTES;
  if (code >= 30) return (style & ATTRIBUTES) | colour(code);
  let result = style;
  for (const { bit, on, off } of ATTRIBUTE_CODES) {
    if (code === on) result |= bit;
    if (code === off) result &= ~bit;
  }
  return result;
}

const transitions = new Map<number, string>();

/** The shortest sequence that gets from one style to another. */
export function transition(from: Style, to: Style): string {
  const key = (from << 12) | to;
  let known = transitions.get(key);
  if (known === undefined) {
    known = shortestTransition(from, to);
    transitions.set(key, known);
  }
  return known;
}

/** An empty parameter is a zero, which resets. */
function shortestTransition(from: Style, to: Style): string {
  if (to === PLAIN) return '\x1b[m';
  const onlyAdds = (from & ATTRIBUTES & ~to) === 0 && (to >> 4 !== 0 || from >> 4 === 0);
  const added = (to & ATTRIBUTES & ~from) | (to >> 4 === from >> 4 ? 0 : to & ~ATTRIBUTES);
  return `\x1b[${(onlyAdds ? codesOf(added) : ['', ...codesOf(to)]).join(';')}m`;
}
