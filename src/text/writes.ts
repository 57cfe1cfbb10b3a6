// A guest's write to an entry or a register, with where in the source it was made.
import type { Pa } from '../core/address.ts';
import { hex } from '../core/format.ts';
import type { Symbols } from '../sources/symbols/symbols.ts';
import type { Frame } from '../sources/symbols/unwind/frames.ts';
import { type RecordFields, type Report, report } from '../task/output.ts';
import { wrapped } from './columns.ts';
import { frameFields } from './frames.ts';
import { sentence } from './sentence.ts';

export interface NamedWrite {
  /** An entry's address, or a register's name. */
  readonly target: Pa | string;
  readonly before: bigint;
  readonly after: bigint;
  /** Empty if the write itself was not seen. */
  readonly frames: readonly Frame[];
}

const CALLERS_SHOWN = 4;

export function writeFields({ target, before, after, frames }: NamedWrite): RecordFields {
  const place = typeof target === 'string' ? { pa: null, register: target } : { pa: target };
  return { ...place, before, after, frames: frames.map(frameFields) };
}

/** `map_page (kernel.c:156)`. */
function placeOf({ function: name, file, line, ip, isGuess }: Frame): string {
  const source = file && line ? ` (${file.slice(file.lastIndexOf('/') + 1)}:${line})` : '';
  const place =
    name && source ? `${name}${source}` : `the code at ${hex(ip)}${source}${name ? `, in ${name}` : ''}`;
  return `${place}${isGuess ? '?' : ''}`;
}

/** `lead` is such as `It was written`. The mistake is often a caller's, so each has its line of source. */
export function writerLines(
  lead: string,
  { frames }: Pick<NamedWrite, 'frames'>,
  symbols: Pick<Symbols, 'sourceLine'>,
): string[] {
  const [writer, ...callers] = frames.slice(0, CALLERS_SHOWN + 1);
  if (!writer) return [`${lead} through an alias that was not watched, or by a device.`];
  const width = Math.max(...callers.map((frame) => placeOf(frame).length));
  const rows = callers.map((frame) =>
    `  ${placeOf(frame).padEnd(width)}   ${symbols.sourceLine(frame)?.trim() ?? ''}`.trimEnd(),
  );
  const own = symbols.sourceLine(writer)?.trim();
  const guesses = callers.some(({ isGuess }) => isGuess) ? ['  (? marks a guess, from frame pointers)'] : [];
  if (callers.length === 0) return [`${lead} by ${placeOf(writer)}.`, ...(own ? [`  ${own}`] : [])];
  return [`${lead} by ${placeOf(writer)}, called from`, ...rows, ...guesses];
}

/** One line of an entry's history. */
export function historyLine({ before, after, frames }: NamedWrite): string {
  const chain = frames.slice(0, 3).map(placeOf).join(' < ');
  return `${hex(before)} → ${hex(after)}  ${chain || 'not seen'}`;
}

/** For an answer that names no guilty write. `command` is one for the user's shell, and stays on one line. */
export function verdictOnWriter(
  outcome: 'never-written' | 'unseen' | 'diverged' | 'not-recorded' | 'unknown',
  text: string,
  command?: string,
): Report {
  const message = command ? `${sentence(text).slice(0, -1)}:` : sentence(text);
  return report({ type: 'no-writer', outcome, message, command }, () => [
    ...wrapped(message),
    ...(command ? [`  ${command}`] : []),
  ]);
}
