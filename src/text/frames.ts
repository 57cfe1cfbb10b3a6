// A backtrace, as records and as lines.
import { hex, padHex } from '../core/format.ts';
import type { Symbols } from '../sources/symbols/symbols.ts';
import type { Frame } from '../sources/symbols/unwind/frames.ts';
import type { RecordFields } from '../task/output.ts';
import { placeText } from './places.ts';

/** The innermost frame is often a helper, and the mistake in its caller. */
const FRAMES_WITH_SOURCE = 3;
const LONGEST_CYCLE = 8;
const FEWEST_FOLDED = 6;

export function frameFields({ ip, function: name, file, line, inlined, isGuess }: Frame): RecordFields {
  return { ip, function: name ?? null, file: file ?? null, line: line ?? null, inlined, guess: isGuess };
}

/** The lines of each frame: `#1  80000f2c  vm.c:43 in mappages`, and below the first few their source. */
export function frameLines(
  frames: readonly Frame[],
  symbols: Pick<Symbols, 'sourceLine'>,
  withSource = FRAMES_WITH_SOURCE,
): string[][] {
  const digits = Math.max(8, ...frames.map(({ ip }) => hex(ip).length - 2));
  const width = `#${frames.length - 1}`.length;
  return frames.map((frame, index) => {
    const marks = [frame.inlined && 'inlined', frame.isGuess && 'a guess'].filter(Boolean).join(', ');
    const cells = [
      `#${index}`.padEnd(width),
      padHex(frame.ip, digits),
      placeText(frame),
      marks && `(${marks})`,
    ];
    const source = index < withSource ? symbols.sourceLine(frame)?.trim() : undefined;
    return [cells.filter(Boolean).join('  '), ...(source ? [`${' '.repeat(width + 4)}${source}`] : [])];
  });
}

/** As `frameLines`, with a recursion shown once. */
export function foldedFrameLines(frames: readonly Frame[], symbols: Pick<Symbols, 'sourceLine'>): string[][] {
  const lines = frameLines(frames, symbols);
  const keys = frames.map((frame) => `${frame.ip} ${placeText(frame)}`);
  for (let start = 1; start < keys.length; start++) {
    for (let cycle = 1; cycle <= Math.min(start, LONGEST_CYCLE); cycle++) {
      let end = start;
      while (end < keys.length && keys[end] === keys[end - cycle]) end++;
      if (end - start < Math.max(FEWEST_FOLDED, cycle)) continue;
      const first = cycle > 1 ? `#${start - cycle} to ` : '';
      lines.fill([], start, end)[start] = [`#${start} to #${end - 1} repeat ${first}#${start - 1}`];
      start = end;
      break;
    }
  }
  return lines;
}
