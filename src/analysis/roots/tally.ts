// Reads a tree with the real decoder, and counts what speaks for it and against it.
import type { RootMode } from '../../arch/contract/root-mode.ts';
import type { LeafEntry } from '../../arch/radix/decoded.ts';
import type { Level } from '../../arch/radix/level.ts';
import { anchorsOf } from '../../arch/radix/self-map.ts';
import type { Pa } from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { USER } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import { getWord, viewOf } from '../../core/word.ts';
import { type Census, FLAWS_PER_TABLE, isFiller, VACANT } from './census.ts';

const NOTHING = {
  leaves: 0,
  userLeaves: 0,
  /** Those that lead to memory or go on from the leaf before, and do not merely repeat it. */
  credibleLeaves: 0,
  /** Those that go on from the leaf before, which under the wrong page size none does. */
  sequels: 0,
  repeats: 0,
  unmarkedLeaves: 0,
  tables: 0,
  emptyTables: 0,
  flaws: 0,
  /** Entries that are not valid, and yet hold more than flags. */
  strays: 0,
};
const COUNTS = Object.keys(NOTHING) as (keyof typeof NOTHING)[];

/** What hangs under a table. A table that several of one table's entries share counts once. */
export type Tally = typeof NOTHING & {
  readonly pa: Pa;
  readonly level: Level;
  readonly children: Tally[];
  lastIndex: number;
  /** Its offset is from the start of what this table maps. */
  firstLeaf?: { readonly offset: bigint; readonly pa: Pa };
  selfMapSlot?: number;
};

/** Code gives the entries of one table a few combinations of flags, and data has many. */
const MOST_PATTERNS = 16;
const SHORTEST_ROW = 16;
/** So many equal entries make one large page. More are poison. */
const LARGEST_GROUP = 16;
/** This many more flaws than leaves end the count. */
const HOPELESS = 12;
/** It takes this many leaves to make up for a flaw. */
export const LEAVES_PER_FLAW = 20;

export const isSound = ({ flaws, leaves }: Tally) => flaws * LEAVES_PER_FLAW <= leaves;

const blank = (pa: Pa, level: Level): Tally => ({
  pa,
  level,
  children: [],
  lastIndex: 0,
  ...NOTHING,
  tables: 1,
});

/** For the modes of one family. */
export class Tallier {
  private readonly byHeight: Map<Pa, Tally>[] = [];

  constructor(
    private readonly memory: PhysicalMemory,
    private readonly census: Census,
    private readonly leafMark: bigint | undefined,
  ) {}

  ofRoot(pa: Pa, mode: RootMode): Tally | undefined {
    const tree = mode.treeAt(pa);
    const [top] = tree.levels;
    if (!top || tree.root !== pa) return undefined;
    const anchors = anchorsOf(tree, this.memory).map((anchor) => anchor.pa);
    const tally = this.count(top, pa, anchors);
    const slot = tally.children.findLast((child) => child.selfMapSlot !== undefined)?.selfMapSlot;
    if (tree.selfMapDepth && slot !== undefined) tally.selfMapSlot ??= slot;
    if (isDirectMap(tally)) return undefined;
    // A table of pages that maps itself and the tables above it looks self-mapped, but then also hangs under itself.
    const isAgain = (table: Tally) => table !== tally && table.pa === pa;
    return tally.selfMapSlot !== undefined && [...tablesOf(tally, new Set())].some(isAgain)
      ? undefined
      : tally;
  }

  private ofTable(level: Level, pa: Pa, anchors: readonly Pa[]): Tally {
    if (anchors.includes(pa)) return this.count(level, pa, anchors);
    const known = this.byHeight[level.height] ?? new Map<Pa, Tally>();
    const tally = known.get(pa) ?? this.count(level, pa, []);
    this.byHeight[level.height] = known.set(pa, tally);
    return tally;
  }

  private count(level: Level, pa: Pa, anchors: readonly Pa[]): Tally {
    const { memory } = this;
    const [tally, size] = [blank(pa, level), tableSize(level)];
    if (size <= 4096 && this.census.kindAt(Number(pa)) === VACANT) return { ...tally, emptyTables: 1 };
    if (level.below && this.census.isTangled(Number(pa))) return { ...tally, flaws: FLAWS_PER_TABLE + 1 };
    const view = viewOf(memory.readBytes(pa, size));
    const targets = new Map<Pa, number>();
    const patterns = new Set<number>();
    const flags = Number(level.codec.chosenFlags & 0xfffn);
    // A large page has more flags, in what is address to a pointer.
    const leafFlags = flags | Number((level.span - 1n) & 0xf_f000n);
    const { validBits = 1 } = this.census.glance;
    let previous: Pa | undefined;
    let [lastValue, equals] = [0n, 0];
    for (let index = 0; index < level.count; index++) {
      const low = view.getInt32(index * level.stride, true);
      if (!(low & validBits)) {
        if (low >>> 12) tally.strays++;
        continue;
      }
      const value = getWord(view, index * level.stride, level.entrySize, memory.byteOrder);
      const decoded = level.decode(value, index);
      tally.lastIndex = index;
      patterns.add(low & (decoded.kind === 'leaf' ? leafFlags : flags));
      [lastValue, equals] = [value, value === lastValue ? equals + 1 : 1];
      const isPoison = equals > LARGEST_GROUP && decoded.kind === 'leaf' && decoded.pa !== previous;
      if (isFiller(low) || isPoison || patterns.size > MOST_PATTERNS) tally.flaws++;
      else if (decoded.kind === 'leaf' && !isMisaligned(value, level)) {
        this.countLeaf(tally, decoded, value, previous);
        tally.firstLeaf ??= { offset: BigInt(index) * level.span, pa: decoded.pa };
        previous = decoded.pa;
      } else if (decoded.kind !== 'table' || !memory.holds(decoded.pa, 4096)) tally.flaws++;
      else if (anchors.includes(pa) && anchors.includes(decoded.pa)) tally.selfMapSlot ??= index;
      else if (!targets.has(decoded.pa)) targets.set(decoded.pa, index);
      if (tally.flaws > FLAWS_PER_TABLE) return { ...blank(pa, level), flaws: tally.flaws };
    }
    for (const [target, index] of level.below ? targets : []) {
      adopt(tally, this.ofTable(level.below as Level, target, anchors), index);
      if (tally.flaws > tally.leaves + HOPELESS) break;
    }
    if (tally.leaves === 0 && tally.selfMapSlot === undefined) tally.emptyTables++;
    return tally;
  }

  private countLeaf(tally: Tally, { pa, grants }: LeafEntry, value: bigint, previous: Pa | undefined): void {
    const isSequel = previous !== undefined && pa === previous + tally.level.span;
    tally.leaves++;
    if (grants & USER) tally.userLeaves++;
    if (this.leafMark && !(value & this.leafMark)) tally.unmarkedLeaves++;
    if (isSequel) tally.sequels++;
    if (pa === previous) tally.repeats++;
    else if (isSequel || this.memory.holds(pa, 1)) tally.credibleLeaves++;
  }
}

/**
 * A table of a direct map that covers the real tables leads to more than any root. Its frames are in a row, which those of
 * tables may be too; but it lies among them itself, or they point at each other.
 */
function isDirectMap({ pa, children, selfMapSlot }: Tally): boolean {
  const isNext = (index: number, step: bigint) =>
    children[index + 1]?.pa === (children[index]?.pa ?? 0n) + step;
  const inRow = new Set(children.filter((_, index) => isNext(index, 4096n)).map((child) => child.pa));
  if (inRow.size < SHORTEST_ROW) return false;
  const isAmongThem =
    selfMapSlot !== undefined &&
    children.some((child, index) => child.pa === pa - 4096n && isNext(index, 8192n));
  return isAmongThem || children.some((child) => child.children.some((below) => inRow.has(below.pa)));
}

/** A leaf that is read a level too high has address bits below its size. */
export function isMisaligned(leaf: bigint, level: Level): boolean {
  return level.height > 0 && level.entrySize === 8 && level.codec.addressIn(leaf) % level.span > 0x1000n;
}

function adopt(parent: Tally, child: Tally, index: number): void {
  parent.children.push(child);
  for (const key of COUNTS) parent[key] += child[key];
  const leaf = child.firstLeaf;
  if (leaf) parent.firstLeaf ??= { offset: BigInt(index) * parent.level.span + leaf.offset, pa: leaf.pa };
}

export function* tablesOf(tally: Tally, visited: Set<Tally>): Iterable<Tally> {
  if (visited.has(tally)) return;
  visited.add(tally);
  yield tally;
  for (const child of tally.children) yield* tablesOf(child, visited);
}
