import type { LeafEntry } from '../arch/radix/decoded.ts';
import { type EntryRead, tableBehind } from '../arch/radix/entry.ts';
import type { Level } from '../arch/radix/level.ts';
import { type Anchor, anchorsOf, pointsBack } from '../arch/radix/self-map.ts';
import type { Tree } from '../arch/radix/tree.ts';
import { type Pa, partsWithin, rangeOf, type Va } from '../core/address.ts';
import { counted } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import type { PhysicalMemory } from '../core/memory.ts';
import type { Rights } from '../core/rights.ts';
import { tableSize } from '../core/table-format.ts';
import { getWord, viewOf } from '../core/word.ts';
import { LastLevelTable, lowWord, nextUsed } from './last-level.ts';
import { AllowanceSpent, TangleWatch } from './tangle.ts';
import type { Work } from './work.ts';

/** Enough for half a terabyte in 4 KiB pages. Only garbage has more. */
const MAX_TABLES = 262_144;
/** Decoded entries are kept up to this many; the rest are decoded again when needed. */
const CACHED_ENTRIES = 50_000;
const TABLES_BETWEEN_PAUSES = 4;

/** One frame, read as a table of one level. However many entries lead to it, there is one node. */
export interface TableNode {
  readonly pa: Pa;
  readonly level: Level;
  /** None of it is in memory. */
  readonly missing: boolean;
}

export interface GraphEntry extends EntryRead {
  readonly child: TableNode | undefined;
  /** It is a recursive entry. */
  readonly turnsBack: boolean;
  /** The entries that it stands for: more than one only in `stretches`. */
  readonly count: number;
}

/** A tree's tables, read on demand; every machine with a tree is little-endian. Work on it grows with the distinct tables, and not with the pages that they imply. */
export class TableGraph {
  readonly root: TableNode;
  /** `explore` gave up, since this is garbage that leads back into itself. Only the tables met so far are in `tables`. */
  isTangled = false;
  private readonly nodes = new Map<Level, Map<Pa, TableNode>>();
  private readonly decoded = new Map<TableNode, readonly GraphEntry[]>();
  private readonly merged = new Map<TableNode, readonly GraphEntry[]>();
  private cachedEntries = 0;
  private nodeCount = 0;
  private allowance = Number.POSITIVE_INFINITY;
  private anchors: readonly Anchor[] | undefined;

  constructor(
    private readonly memory: PhysicalMemory,
    readonly tree: Tree,
  ) {
    this.root = this.node(tree.levels[0] as Level, tree.root);
  }

  /** The nodes met so far, root first. */
  get tables(): TableNode[] {
    return this.tree.levels.flatMap((level) => [...(this.nodes.get(level)?.values() ?? [])]);
  }

  /** The tables in their own roles, without what a recursive entry makes of them. */
  ownTables(): TableNode[] {
    if (this.isTangled) return this.tables;
    const tables = new Set([this.root]);
    for (const table of tables) {
      for (const { child, turnsBack } of table.level.below ? this.stretches(table) : [])
        if (child && !turnsBack) tables.add(child);
    }
    return [...tables];
  }

  /** Meets every table, a level at a time, so that a live guest needs one round trip for each level. */
  *explore(): Work<this> {
    const watch = new TangleWatch(this.root);
    for (const level of this.tree.levels) {
      const tables = [...(this.nodes.get(level)?.values() ?? [])];
      const pause = () => `reading the tables: ${counted(this.nodeCount, 'table')}`;
      yield { pause: pause(), needs: tables.map(({ pa }) => rangeOf(pa, tableSize(level))) };
      if (!level.below) this.isTangled = watch.isTangledByPages(tables, (table) => this.lastLevel(table));
      for (const [index, table] of level.below ? tables.entries() : []) {
        this.isTangled = watch.isTangledWith(table, this.stretches(table));
        if (this.isTangled) return this;
        if (index % TABLES_BETWEEN_PAUSES === TABLES_BETWEEN_PAUSES - 1) yield { pause: pause() };
      }
    }
    return this;
  }

  /** After it has decoded so many more entries, a read throws `AllowanceSpent`. */
  allow(entries: number): void {
    this.allowance = entries;
  }

  /** The entries that are not zero. */
  entries(table: TableNode): readonly GraphEntry[] {
    return this.decoded.get(table) ?? this.keep(this.decoded, table, this.read(table, false));
  }

  /** As `entries`, but one leaf stands for those after it that differ only in mapping the next frame. Most of a real table is like that. */
  stretches(table: TableNode): readonly GraphEntry[] {
    return this.merged.get(table) ?? this.keep(this.merged, table, this.read(table, true));
  }

  /** A table of the last level, for questions that need not decode each of its entries. */
  lastLevel({ pa, level }: TableNode): LastLevelTable {
    return new LastLevelTable(pa, level, viewOf(this.memory.readBytes(pa, tableSize(level))));
  }

  /** How many entries of a table the hardware rejects. */
  invalidIn(table: TableNode): number {
    if (table.level.below || table.missing)
      return this.stretches(table).filter(({ decoded }) => decoded.kind === 'invalid').length;
    return this.lastLevel(table)
      .groups()
      .reduce((sum, { first, indexes }) => sum + (first.decoded.kind === 'invalid' ? indexes.length : 0), 0);
  }

  /** The table that a rejected entry would lead to. */
  behind(entry: EntryRead): TableNode | undefined {
    const table = tableBehind(entry);
    return table && entry.level.below && table.pa !== this.root.pa
      ? this.node(entry.level.below, table.pa)
      : undefined;
  }

  /** The first address that an entry maps, in a table that maps from `base` on; the root has no base. */
  vaOf({ level, index }: EntryRead, base: Va | undefined): Va {
    const offset = BigInt(index) * level.span;
    return base === undefined ? this.tree.vaAt(offset) : base + offset;
  }

  effective(rights: Rights): Rights {
    return this.tree.effective?.(rights) ?? rights;
  }

  private keep(
    cache: Map<TableNode, readonly GraphEntry[]>,
    table: TableNode,
    entries: readonly GraphEntry[],
  ) {
    this.cachedEntries += entries.length;
    if (this.cachedEntries <= CACHED_ENTRIES) cache.set(table, entries);
    return entries;
  }

  private read({ pa: base, level, missing }: TableNode, merges: boolean): GraphEntry[] {
    if (missing) return [];
    if (this.allowance <= 0) throw new AllowanceSpent();
    const { entrySize: size, below } = level;
    const view = viewOf(this.memory.readBytes(base, tableSize(level)));
    this.anchors ??= anchorsOf(this.tree, this.memory);
    const entries: GraphEntry[] = [];
    const [first, end] = usedIndexes(this.tree, level);
    for (let index = nextUsed(view, size, first); index < end; ) {
      const value = getWord(view, index * size, size, 'little');
      const decoded = level.decode(value, index);
      const child = decoded.kind === 'table' && below ? this.node(below, decoded.pa) : undefined;
      const turnsBack = child !== undefined && pointsBack(this.anchors, level, child.pa);
      const count =
        merges && decoded.kind === 'leaf'
          ? Math.min(stretchLength(view, level, index, decoded), end - index)
          : 1;
      entries.push({
        pa: base + BigInt(index * size),
        size,
        value,
        level,
        index,
        decoded,
        child,
        turnsBack,
        count,
      });
      index = nextUsed(view, size, index + count);
    }
    this.allowance -= entries.length;
    return entries;
  }

  private node(level: Level, pa: Pa): TableNode {
    const ofLevel = this.nodes.get(level) ?? new Map<Pa, TableNode>();
    let node = ofLevel.get(pa);
    if (node) return node;
    if (++this.nodeCount > MAX_TABLES) {
      throw new InputError(
        `the root leads to more than ${counted(MAX_TABLES, 'table')}`,
        'it is probably not a root; `roots` lists likely ones',
      );
    }
    node = {
      pa,
      level,
      missing: partsWithin(this.memory.backing.ranges, rangeOf(pa, tableSize(level))).length === 0,
    };
    this.nodes.set(level, ofLevel.set(pa, node));
    return node;
  }
}

/** From the first index that a walk may take in a table of this level to just past the last. */
function usedIndexes({ reach, levels }: Tree, level: Level): [number, number] {
  return reach && level === levels[0]
    ? [level.indexOf(reach.start), level.indexOf(reach.end - 1n) + 1]
    : [0, level.count];
}

/** How many entries from `index` on count up evenly in their low word. The decoder then confirms that it is the frame that counts. */
function stretchLength(table: DataView, level: Level, index: number, first: LeafEntry): number {
  const { entrySize: size } = level;
  const low = (offset: number) => lowWord(table, index + offset, size) >>> 0;
  const high = (offset: number) => (size === 8 ? table.getInt32((index + offset) * size + 4) : 0);
  const most = level.count - index;
  const step = most > 2 ? low(1) - low(0) : 0;
  let count = 1;
  while (step > 0 && count < most && low(count) - low(count - 1) === step && high(count) === high(0)) count++;
  const follows = (offset: number) => {
    const other = level.decode(getWord(table, (index + offset) * size, size, 'little'));
    return (
      other.kind === 'leaf' &&
      other.grants === first.grants &&
      other.pa === first.pa + BigInt(offset) * level.span
    );
  };
  // A step that is not a power of two also changes flags, which the ends alone might not show.
  return count > 2 && (step & (step - 1)) === 0 && follows(1) && follows(count - 1) ? count : 1;
}
