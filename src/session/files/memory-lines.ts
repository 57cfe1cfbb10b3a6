// Memory, as the commands that bring it back.
import type { Pa } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { type ByteOrder, getWord, viewOf, type WordSize } from '../../core/word.ts';
import { zlib } from '../../sources/files/builtins.ts';

const VALUES_PER_POKE = 4;
const SHORTEST_FILL = 8;
/** A block that needs more lines than this is no longer worth reading, and is packed. */
const MOST_LINES = 32;

export interface BlockChange {
  readonly pa: Pa;
  readonly before: Uint8Array;
  readonly now: Uint8Array;
}

/** The shortest way that it knows to turn up to 4 KiB from one content into another. */
export function blockLines(block: BlockChange, order: ByteOrder): string[] {
  const { pa, before, now } = block;
  if (Buffer.compare(before, now) === 0) return [];
  const fitting = ([4, 8] as const).filter((size) => (Number(pa % 8n) | now.length) % size === 0);
  let best: string[] | undefined;
  for (const size of fitting.length > 0 ? fitting : ([1] as const))
    best = wordLines(block, size, order, best ? best.length - 1 : MOST_LINES) ?? best;
  return best ?? [`packed ${hex(pa)} ${zlib().deflateSync(now).toString('base64')}`];
}

/** Undefined if it takes more than `most` lines. */
function wordLines(block: BlockChange, size: WordSize, order: ByteOrder, most: number): string[] | undefined {
  const [before, now] = [viewOf(block.before), viewOf(block.now)];
  const count = now.byteLength / size;
  const valueAt = (index: number) => getWord(now, index * size, size, order);
  const lines: string[] = [];
  for (let index = 0, onLine = 0; index < count && lines.length <= most; ) {
    const value = valueAt(index);
    if (value === getWord(before, index * size, size, order)) {
      [index, onLine] = [index + 1, 0];
      continue;
    }
    const start = hex(block.pa + BigInt(index * size));
    const step = index + 1 < count ? valueAt(index + 1) - value : -1n;
    let end = index + 1;
    while (step >= 0n && end < count && valueAt(end) - valueAt(end - 1) === step) end++;
    if (end - index >= SHORTEST_FILL) {
      lines.push(`fill${size * 8} ${start} ${end - index} ${hex(value)} ${hex(step)}`);
      [index, onLine] = [end, 0];
      continue;
    }
    if (onLine++ % VALUES_PER_POKE === 0) lines.push(`poke${size * 8} ${start}`);
    lines[lines.length - 1] += ` ${hex(value)}`;
    index++;
  }
  return lines.length <= most ? lines : undefined;
}
