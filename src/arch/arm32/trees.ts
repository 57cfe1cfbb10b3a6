// Armv7-A ARM, B3.5.4 and B3.6.4, "Selecting between TTBR0 and TTBR1".
import type { Range } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import { getField, isSet } from '../../core/field.ts';
import { allows, EXECUTE, KERNEL_EXECUTE, type Rights, USER, WRITE } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import { Level, type LevelShape, makeLevels } from '../radix/level.ts';
import type { Tree } from '../radix/tree.ts';
import { walksDisabled } from './causes.ts';
import type { Controls } from './controls.ts';
import { ShortCodec } from './entries.ts';
import { LongCodec } from './long-entries.ts';
import { TTBCR } from './registers.ts';

/** The tables under TTBR0 or TTBR1. */
export interface Side extends Tree {
  readonly number: 0 | 1;
  readonly reach: Range;
}

const TOP = bit(32);

/** By how many bits each root's addresses are narrower than 32. */
export function sizesOf({ ttbcr, format }: Controls): readonly [number, number] {
  return [Number(getField(ttbcr, TTBCR.N)), format === 'long' ? Number(getField(ttbcr, TTBCR.T1SZ)) : 0];
}

/** A root whose size is 0 has what the other leaves, and TTBR0 all if both are. */
function reachOf(number: 0 | 1, [low, high]: readonly [number, number]): Range {
  const [lowEnd, highStart] = [bit(32 - low), TOP - bit(32 - high)];
  return number === 0
    ? { start: 0n, end: low || !high ? lowEnd : highStart }
    : { start: high ? highStart : lowEnd, end: TOP };
}

function shape(level: number, shift: number, indexBits: number): LevelShape {
  return {
    name: `L${level}`,
    title: `level-${level} table`,
    entryName: `level-${level} descriptor`,
    shift,
    indexBits,
  };
}

export function levelsOf(controls: Controls, inputBits: number): [Level, ...Level[]] {
  if (controls.format !== 'long') {
    const pages = new Level(shape(2, 12, 8), new ShortCodec(controls, false), undefined);
    return [new Level(shape(1, 20, inputBits - 20), new ShortCodec(controls, true), pages), pages];
  }
  const shapes = [30, 21, 12]
    .map((shift, depth) => shape(depth + 1, shift, Math.min(9, inputBits - shift)))
    .filter(({ indexBits }) => indexBits > 0);
  return makeLevels(shapes, new LongCodec(controls)) as [Level, ...Level[]];
}

export function walkSwitchOf(number: 0 | 1, { format }: Controls) {
  return TTBCR[`${format === 'long' ? 'EPD' : 'PD'}${number}`];
}

export function sideOf(number: 0 | 1, ttbr: bigint, controls: Controls): Side {
  const isLong = controls.format === 'long';
  const sizes = sizesOf(controls);
  const inputBits = 32 - sizes[number];
  const levels = levelsOf(controls, inputBits);
  // Below the address of a short table are the cache attributes of the walk.
  const address = isLong ? mask(39, 1) : mask(31, 7);
  const written = ttbr & address;
  const root = written & -BigInt(tableSize(levels[0]));
  const base = number === 0 ? 0n : TOP - bit(inputBits);
  const noWalks = walkSwitchOf(number, controls);
  return {
    number,
    register: `ttbr${number}`,
    root,
    levels,
    reach: reachOf(number, sizes),
    selfMapDepth: isLong ? levels.length - 2 : undefined,
    unalignedRoot: written === root ? undefined : written,
    refusal: isSet(controls.ttbcr, noWalks) ? walksDisabled(noWalks, number) : undefined,
    vaAt: (offset) => base + offset,
    registerValueFor: (other) => (ttbr & ~address) | other,
    effective: (rights) => effectiveRights(rights, controls),
  };
}

function effectiveRights(rights: Rights, controls: Controls): Rights {
  if (controls.writeNeverExecute && allows(rights, WRITE)) return rights & ~EXECUTE;
  return controls.userWriteNeverExecute && allows(rights, USER | WRITE) ? rights & ~KERNEL_EXECUTE : rights;
}
