import { alignDown, type Pa, partsWithin, type Range } from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { BLOCK_SIZE } from '../../core/memory-source.ts';
import { ROW_BYTES } from './memory-view.ts';

/** A line of the hex dump: one row, or a run of rows that have nothing to show. */
export interface DumpLine extends Range {
  readonly fold: 'zero' | 'absent' | undefined;
}

const SHORTEST_FOLD = 2n * ROW_BYTES;
const BLOCK = BigInt(BLOCK_SIZE);

/**
 * `height` lines that show all of `window`, and as much of the block around `cursor` as folding makes room for.
 * `matters` keeps a row out of a fold.
 */
export function dumpLines(
  memory: PhysicalMemory,
  window: Range,
  cursor: Pa,
  height: number,
  matters: (row: Range) => boolean,
): DumpLine[] {
  const block = alignDown(cursor, BLOCK);
  const first = window.start < block ? window.start : block;
  const last = window.end > block + BLOCK ? window.end : block + BLOCK;
  const bytes = new Uint8Array(Number(last - first));
  // A longer read would go past the cache.
  for (let at = 0; at < bytes.length; at += BLOCK_SIZE)
    bytes.set(memory.readBytes(first + BigInt(at), Math.min(BLOCK_SIZE, bytes.length - at)), at);
  const words = new Uint32Array(bytes.buffer);
  const isWhole = memory.holds(first, bytes.length);

  const lines: DumpLine[] = [];
  for (let start = first, at = 0; start < last; start += ROW_BYTES, at += 4) {
    const row = { start, end: start + ROW_BYTES };
    const isBlank = !(words[at] || words[at + 1] || words[at + 2] || words[at + 3]) && !matters(row);
    let fold: DumpLine['fold'];
    if (isBlank && (isWhole || memory.holds(start, Number(ROW_BYTES)))) fold = 'zero';
    else if (isBlank && [...partsWithin(memory.backing.ranges, row)].length === 0) fold = 'absent';
    const previous = lines.at(-1);
    if (fold && previous?.fold === fold) lines[lines.length - 1] = { ...previous, end: row.end };
    else lines.push({ ...row, fold });
  }
  const top = Math.min(
    lines.findIndex(({ end }) => end > window.start),
    Math.max(lines.length - height, 0),
  );
  return lines
    .slice(top, top + height)
    .map((line) => (line.end - line.start < SHORTEST_FOLD ? { ...line, fold: undefined } : line));
}
