import { type Pa, type Range, rangeOf } from '../core/address.ts';
import type { PhysicalMemory } from '../core/memory.ts';
import type { Pause } from './work.ts';

const CHUNK_SIZE = 1n << 20n;

export interface Chunk {
  readonly pa: Pa;
  readonly bytes: Uint8Array;
}

/** Reads ranges in chunks that end at multiples of 1 MiB, with a pause before each. */
export function* chunksOf(
  memory: PhysicalMemory,
  ranges: readonly Range[],
  activity: string,
): Iterable<Chunk | Pause> {
  const total = ranges.reduce((sum, { start, end }) => sum + end - start, 0n);
  let done = 0n;
  for (const { start, end } of ranges) {
    for (let pa = start; pa < end; ) {
      const boundary = (pa | (CHUNK_SIZE - 1n)) + 1n;
      const size = (boundary < end ? boundary : end) - pa;
      yield { pause: `${activity}: ${(100n * done) / total}%`, needs: [rangeOf(pa, size)] };
      yield { pa, bytes: memory.readBytes(pa, Number(size)) };
      pa += size;
      done += size;
    }
  }
}
