import { alignDown, type Pa, partsWithin, type Range } from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { BLOCK_SIZE } from '../../core/memory-source.ts';
import { ROW_BYTES } from './memory-view.ts';

/** A line of the hex dump: one row, or a run of rows that have nothing to show. */
export interface DumpLine extends Range {
  readonly fold: 'zero' | 'absent' | undefined;
}

const SHORTEST_FOLD = 2;
const BLOCK = BigInt(BLOCK_SIZE);

/** Rows, counted from the first that was read. */
interface Run {
  readonly from: number;
  to: number;
  readonly fold: DumpLine['fold'];
}

const WORDS_IN_ROW = Number(ROW_BYTES) / 4;

function wordsOf(memory: PhysicalMemory, { start, end }: Range): Uint32Array {
  const length = Number(end - start);
  if (length <= BLOCK_SIZE) return new Uint32Array(memory.readBytes(start, length).buffer);
  const bytes = new Uint8Array(length);
  // A longer read would go past the cache.
  for (let at = 0; at < length; at += BLOCK_SIZE)
    bytes.set(memory.readBytes(start + BigInt(at), Math.min(BLOCK_SIZE, length - at)), at);
  return new Uint32Array(bytes.buffer);
}

/** Undefined if only a part of it is there. */
function foldOf(memory: PhysicalMemory, blank: Range): DumpLine['fold'] {
  if (memory.holds(blank.start, Number(blank.end - blank.start))) return 'zero';
  return [...partsWithin(memory.backing.ranges, blank)].length === 0 ? 'absent' : undefined;
}

/**
 * `height` lines that show all of `window`, and as much of the block around `cursor` as folding makes room for.
 * `matters` says whether any row of a range has to stay out of a fold.
 */
export function dumpLines(
  memory: PhysicalMemory,
  window: Range,
  cursor: Pa,
  height: number,
  matters: (rows: Range) => boolean,
): DumpLine[] {
  const block = alignDown(cursor, BLOCK);
  const first = window.start < block ? window.start : block;
  const words = wordsOf(memory, {
    start: first,
    end: window.end > block + BLOCK ? window.end : block + BLOCK,
  });
  const addressOf = (row: number) => first + BigInt(row) * ROW_BYTES;

  const runs: Run[] = [];
  const addBlank = (from: number, to: number) => {
    const range = { start: addressOf(from), end: addressOf(to) };
    const fold = matters(range) ? undefined : foldOf(memory, range);
    const previous = runs.at(-1);
    if (fold && previous?.fold === fold) previous.to = to;
    else if (fold || to - from === 1) runs.push({ from, to, fold });
    else {
      addBlank(from, (from + to) >> 1);
      addBlank((from + to) >> 1, to);
    }
  };
  for (let row = 0; row * WORDS_IN_ROW < words.length; ) {
    let word = row * WORDS_IN_ROW;
    while (word < words.length && words[word] === 0) word++;
    const filled = Math.floor(word / WORDS_IN_ROW);
    if (filled > row) addBlank(row, filled);
    if (word < words.length) runs.push({ from: filled, to: filled + 1, fold: undefined });
    row = filled + 1;
  }

  const wanted = Number((window.start - first) / ROW_BYTES);
  const top = Math.min(
    runs.findIndex(({ to }) => to > wanted),
    Math.max(runs.length - height, 0),
  );
  return runs.slice(top, top + height).map(({ from, to, fold }) => ({
    start: addressOf(from),
    end: addressOf(to),
    fold: to - from < SHORTEST_FOLD ? undefined : fold,
  }));
}
