import type { Va } from '../../core/address.ts';

const LONGEST = 6;

/**
 * Whether the code at `ip` only waits and jumps, round and round. `distanceAt` gives how far such an
 * instruction moves the CPU, and is undefined for any other.
 */
export function isIdleLoop(ip: Va, distanceAt: (va: Va) => bigint | undefined): boolean {
  const seen = new Set<Va>();
  for (let va = ip; seen.size < LONGEST; ) {
    const distance = distanceAt(va);
    if (distance === undefined) return false;
    seen.add(va);
    va += distance;
    if (seen.has(va)) return true;
  }
  return false;
}
