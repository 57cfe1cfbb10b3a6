import type { RootMode } from '../arch/contract/root-mode.ts';
import type { Level } from '../arch/radix/level.ts';
import { anchorsOf } from '../arch/radix/self-map.ts';
import type { Pa } from '../core/address.ts';
import type { PhysicalMemory } from '../core/memory.ts';
import { BLOCK_SIZE } from '../core/memory-source.ts';
import { tableSize } from '../core/table-format.ts';
import { getWord, viewOf } from '../core/word.ts';
import { chunksOf } from './scan.ts';
import { isPause, type Work } from './work.ts';

export interface RootCandidate {
  readonly pa: Pa;
  readonly mode: RootMode;
  readonly leaves: number;
  /** The index of its recursive entry, if it has one. */
  readonly selfMapSlot: number | undefined;
  readonly score: number;
  readonly tally: Tally;
}

/** What hangs under a table. A table that several of one table's entries share counts once. */
interface Tally {
  readonly pa: Pa;
  readonly children: Tally[];
  leaves: number;
  leavesInMemory: number;
  tables: number;
  emptyTables: number;
  flaws: number;
  selfMapSlot?: number;
}

/** A real tree may have a few flaws, as its author is debugging it. Data has them everywhere. */
const FLAWS_PER_TABLE = 2;
const ZERO_BLOCK = Buffer.alloc(BLOCK_SIZE);

/** Tries all of memory as a root of each mode. Returns the likely ones, best first. */
export function* findRoots(memory: PhysicalMemory, modes: readonly RootMode[]): Work<RootCandidate[]> {
  const judge = new Judge(memory);
  const candidates: RootCandidate[] = [];
  for (const chunk of chunksOf(memory, memory.occupiedRanges(), 'looking for roots')) {
    if (isPause(chunk)) {
      yield chunk;
      continue;
    }
    const view = viewOf(chunk.bytes);
    for (let block = Number(-chunk.pa & 0xfffn); block + BLOCK_SIZE <= view.byteLength; block += BLOCK_SIZE) {
      if (ZERO_BLOCK.equals(chunk.bytes.subarray(block, block + BLOCK_SIZE))) continue;
      for (const mode of modes) {
        for (let offset = block; offset < block + BLOCK_SIZE; offset += mode.alignment) {
          const candidate = mode.mayStartAt(view, offset) && judge.candidate(chunk.pa + BigInt(offset), mode);
          if (candidate) candidates.push(candidate);
        }
      }
    }
  }
  return withoutInnerTables(candidates.sort((a, b) => b.score - a.score || b.tally.tables - a.tally.tables));
}

/** A lower table of a better candidate often passes for a root of a shallower mode, and so does that root itself. */
function withoutInnerTables(bestFirst: readonly RootCandidate[]): RootCandidate[] {
  const claimed = new Set<Pa>();
  const visited = new Set<Tally>();
  const claim = (tally: Tally) => {
    if (visited.has(tally)) return;
    visited.add(tally);
    claimed.add(tally.pa);
    tally.children.forEach(claim);
  };
  return bestFirst.filter(({ pa, tally }) => {
    if (claimed.has(pa)) return false;
    claim(tally);
    return true;
  });
}

class Judge {
  private readonly tallies = new Map<Level, Map<Pa, Tally>>();

  constructor(private readonly memory: PhysicalMemory) {}

  candidate(pa: Pa, mode: RootMode): RootCandidate | undefined {
    const tree = mode.treeAt(pa);
    const [top] = tree.levels;
    if (!top || tree.root !== pa) return undefined;
    const tally = this.count(
      top,
      pa,
      anchorsOf(tree, this.memory).map((anchor) => anchor.pa),
    );
    const { leaves, leavesInMemory, tables, emptyTables, flaws } = tally;
    const selfMapSlot =
      tally.selfMapSlot ??
      (tree.selfMapDepth
        ? tally.children.findLast((child) => child.selfMapSlot !== undefined)?.selfMapSlot
        : undefined);
    const recursive = selfMapSlot !== undefined;
    if (flaws * 20 > leaves || leavesInMemory * 4 < leaves || (leavesInMemory === 0 && !recursive))
      return undefined;
    const score =
      ((leavesInMemory + 1) * (tables - emptyTables) * (recursive ? 4 : 1)) / (tables * (1 + flaws));
    return { pa, mode, leaves, selfMapSlot, score, tally };
  }

  private tally(level: Level, pa: Pa, anchors: readonly Pa[]): Tally {
    if (anchors.includes(pa)) return this.count(level, pa, anchors);
    const ofLevel = this.tallies.get(level) ?? new Map<Pa, Tally>();
    const tally = ofLevel.get(pa) ?? this.count(level, pa, []);
    this.tallies.set(level, ofLevel.set(pa, tally));
    return tally;
  }

  private count(level: Level, pa: Pa, anchors: readonly Pa[]): Tally {
    const { memory } = this;
    const tally: Tally = {
      pa,
      children: [],
      leaves: 0,
      leavesInMemory: 0,
      tables: 1,
      emptyTables: 0,
      flaws: 0,
    };
    const view = viewOf(memory.readBytes(pa, tableSize(level)));
    const targets = new Set<Pa>();
    const holdsAnchors = anchors.includes(pa);
    for (let index = 0; index < level.count; index++) {
      if (view.getUint32(index * level.stride) === 0) continue;
      const decoded = level.decode(getWord(view, index * level.stride, level.entrySize, memory.byteOrder));
      if (decoded.kind === 'invalid' || (decoded.kind === 'table' && !memory.holds(decoded.pa, BLOCK_SIZE))) {
        if (++tally.flaws > FLAWS_PER_TABLE) return { ...tally, leaves: 0, leavesInMemory: 0 };
      } else if (decoded.kind === 'leaf') {
        tally.leaves++;
        if (memory.holds(decoded.pa, 1)) tally.leavesInMemory++;
      } else if (decoded.kind === 'table' && holdsAnchors && anchors.includes(decoded.pa))
        tally.selfMapSlot ??= index;
      else if (decoded.kind === 'table') targets.add(decoded.pa);
    }
    for (const target of level.below ? targets : []) {
      const child = this.tally(level.below as Level, target, anchors);
      tally.children.push(child);
      for (const key of ['leaves', 'leavesInMemory', 'tables', 'emptyTables', 'flaws'] as const)
        tally[key] += child[key];
    }
    if (tally.leaves === 0 && tally.selfMapSlot === undefined) tally.emptyTables++;
    return tally;
  }
}
