import type { LevelShape } from '../radix/level.ts';
import type { Xlen } from './registers.ts';

/** Levels for each value of MODE, in satp and in hgatp. */
const LEVEL_COUNTS: Record<Xlen, Readonly<Record<string, number>>> = {
  32: { 1: 2 },
  64: { 8: 3, 9: 4, 10: 5 },
};

/** Undefined for Bare, and for a reserved mode. */
export function levelCount(xlen: Xlen, mode: bigint): number | undefined {
  return LEVEL_COUNTS[xlen][String(mode)];
}

/** Without a count, those of the smallest mode. */
export function shapesOf(xlen: Xlen, count = xlen === 32 ? 2 : 3): LevelShape[] {
  const indexBits = xlen === 32 ? 10 : 9;
  return Array.from({ length: count }, (_, depth) => {
    const height = count - 1 - depth;
    const shift = 12 + height * indexBits;
    return {
      name: `L${height}`,
      title: `level-${height} table`,
      entryName: `level-${height} PTE`,
      shift,
      indexBits,
    };
  });
}
