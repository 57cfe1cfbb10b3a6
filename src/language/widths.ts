import type { WordSize } from '../core/word.ts';

const WIDTHS = [8, 16, 32, 64];

/** `poke8`, `poke16` and so on. */
export function withWidths(name: string): string[] {
  return WIDTHS.map((width) => name + width);
}

/** The size that a name such as `poke16` asks for; 32 bits if it has no digits. */
export function sizeInName(name: string): WordSize {
  return (Number(/\d+$/.exec(name)?.[0] ?? 32) / 8) as WordSize;
}
