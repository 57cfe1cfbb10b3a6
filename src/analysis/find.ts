import { intersection, type Pa, partsWithin, type Range, rangeOf, type Va } from '../core/address.ts';
import { padHex } from '../core/format.ts';
import type { PhysicalMemory } from '../core/memory.ts';
import type { MapItem } from './runs.ts';
import { chunksOf } from './scan.ts';
import { isPause, type Pause } from './work.ts';

export interface Match {
  readonly pa: Pa;
  readonly va?: Va;
  /** How many addresses show this same match, where `map` folds them. */
  readonly aliases?: number | undefined;
}

const EVERYWHERE = rangeOf(0n, 1n << 64n);

/** Finds a pattern in bytes that arrive in pieces, across the joins where the pieces are neighbours. */
class Searcher {
  private tail = Buffer.alloc(0);
  private next = -1n;

  constructor(private readonly pattern: Uint8Array) {}

  *feed(address: bigint, bytes: Uint8Array): Iterable<bigint> {
    const carried = address === this.next ? this.tail : Buffer.alloc(0);
    const haystack = Buffer.concat([carried, bytes]);
    for (let at = haystack.indexOf(this.pattern); at >= 0; at = haystack.indexOf(this.pattern, at + 1)) {
      yield address + BigInt(at - carried.length);
    }
    this.tail = haystack.subarray(Math.max(haystack.length - this.pattern.length + 1, 0));
    this.next = address + BigInt(bytes.length);
  }
}

/** Untouched RAM is all zeros, and is skipped. */
export function* findPhysical(
  memory: PhysicalMemory,
  pattern: Uint8Array,
  range = EVERYWHERE,
): Iterable<Match | Pause> {
  const searcher = new Searcher(pattern);
  for (const chunk of chunksOf(memory, partsWithin(memory.occupiedRanges(), range), 'searching')) {
    if (isPause(chunk)) yield chunk;
    else for (const pa of searcher.feed(chunk.pa, chunk.bytes)) yield { pa };
  }
}

/** Of a folded run of aliases, the first is searched. `probe` translates a match that began in an earlier run. */
export function* findVirtual(
  memory: PhysicalMemory,
  items: Iterable<MapItem>,
  probe: (va: Va) => Pa | undefined,
  pattern: Uint8Array,
  range: Range = EVERYWHERE,
): Iterable<Match | Pause> {
  const searcher = new Searcher(pattern);
  const occupied = memory.occupiedRanges();
  for (const item of items) {
    const window = item.kind === 'pages' && intersection(range, rangeOf(item.va, item.size));
    if (!window) continue;
    const shift = item.va - item.pa;
    for (const chunk of chunksOf(
      memory,
      partsWithin(occupied, { start: window.start - shift, end: window.end - shift }),
      '',
    )) {
      if (isPause(chunk)) yield { ...chunk, pause: `searching: at ${padHex(item.va)}` };
      else {
        const aliases = item.copies > 1 ? item.copies : undefined;
        for (const va of searcher.feed(chunk.pa + shift, chunk.bytes))
          yield { va, pa: probe(va) ?? va - shift, aliases };
      }
    }
  }
}
