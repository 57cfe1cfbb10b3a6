// Data that is full of pointers to more of itself passes for a tree wherever it is entered, and is far too large to tally.

import type { PhysicalMemory } from '../../core/memory.ts';
import { BLOCK_SIZE } from '../../core/memory-source.ts';
import { viewOf } from '../../core/word.ts';
import { onceFetched, type Work } from '../work.ts';
import { type Census, UPPER } from './census.ts';

/** Of the first so many possible tables that a block of a tangle points at, at least half are in the tangle too. */
const SAMPLE = 16;
/** And at least this many. Fewer make a small tree. */
const FEWEST_TARGETS = 3;
/** A few roots may have windows on each other, and are quickly tallied. */
const FEWEST_BLOCKS = 32;
/** More than any tree has levels. */
const MOST_ROUNDS = 8;
const BLOCKS_BETWEEN_PAUSES = 1024;

/**
 * The blocks from which pointers fan out without end. A real tree is peeled away from its pages up:
 * a self-map turns back through too few entries to hold it, and a direct map leads mostly to data.
 */
export function* tangledBlocks(memory: PhysicalMemory, census: Census): Work<Set<number>> {
  const suspects = new Map<number, number[]>();
  for (const [index, block] of census.upperBlocks.entries()) {
    if ((index + 1) % BLOCKS_BETWEEN_PAUSES === 0) yield { pause: 'looking for garbage' };
    const targets = yield* onceFetched(() => firstTargets(memory, census, block));
    if (targets.length >= FEWEST_TARGETS) suspects.set(block, targets);
  }
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const before = suspects.size;
    for (const [block, targets] of suspects) {
      const within = targets.filter((target) => suspects.has(target)).length;
      if (within < Math.max(FEWEST_TARGETS, targets.length / 2)) suspects.delete(block);
    }
    if (suspects.size === before) break;
  }
  return new Set(suspects.size >= FEWEST_BLOCKS ? suspects.keys() : []);
}

function firstTargets(memory: PhysicalMemory, census: Census, block: number): number[] {
  const { glance } = census;
  const { entrySize, validBits = 1 } = glance;
  const view = viewOf(memory.readBytes(BigInt(block), BLOCK_SIZE));
  const targets: number[] = [];
  for (let at = 0; at < BLOCK_SIZE && targets.length < SAMPLE; at += entrySize) {
    const low = view.getInt32(at, true);
    if (!(low & validBits)) continue;
    const table = glance.read(low, entrySize === 8 ? view.getInt32(at + 4, true) : 0);
    const target = table - (table % BLOCK_SIZE);
    if (table >= 0 && census.kindAt(target) === UPPER && !targets.includes(target)) targets.push(target);
  }
  return targets;
}
