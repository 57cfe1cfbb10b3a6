import type { Use } from '../../analysis/overview/physical.ts';

/** What a stretch of a picture stands for. The interface gives each a colour; the words and shades say the same without. */
export type Tone = Use | 'devices' | 'plain' | 'frame' | 'heading';

export type Stroke = readonly [text: string, tone: Tone];
export type Line = readonly Stroke[];

export const plainText = (line: Line) => line.map(([text]) => text).join('');

/** Exactly `width` long. */
export function fit(text: string, width: number): string {
  return text.length > width ? `${text.slice(0, Math.max(width - 1, 0))}…` : text.padEnd(width);
}
