import type { EntryRead } from '../arch/radix/entry.ts';
import type { Level } from '../arch/radix/level.ts';
import { type Anchor, anchorsOf, pointsBack } from '../arch/radix/self-map.ts';
import type { Tree } from '../arch/radix/tree.ts';
import { type Pa, rangeOf } from '../core/address.ts';
import { partsWithin } from '../core/backing.ts';
import { counted } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import type { PhysicalMemory } from '../core/memory.ts';
import type { Rights } from '../core/rights.ts';
import { tableSize } from '../core/table-format.ts';
import { getWord, viewOf } from '../core/word.ts';
import type { Work } from './work.ts';

/** Enough for half a terabyte in 4 KiB pages. Only garbage has more. */
export const MAX_TABLES = 262_144;
/** Decoded entries are kept up to this many; the rest are decoded again when needed. */
const CACHED_ENTRIES = 500_000;
const TABLES_BETWEEN_PAUSES = 256;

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
}

/** A tree's tables, read on demand. Work on it grows with the distinct tables, and not with the pages that they imply. */
export class TableGraph {
  readonly root: TableNode;
  private readonly nodes = new Map<Level, Map<Pa, TableNode>>();
  private readonly decoded = new Map<TableNode, readonly GraphEntry[]>();
  private cachedEntries = 0;
  private nodeCount = 0;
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

  /** Meets every table, a level at a time, so that a live guest needs one round trip for each level. */
  *explore(): Work<this> {
    for (const level of this.tree.levels) {
      const tables = [...(this.nodes.get(level)?.values() ?? [])];
      const pause = () => `reading the tables: ${counted(this.nodeCount, 'table')}`;
      yield { pause: pause(), needs: tables.map(({ pa }) => rangeOf(pa, tableSize(level))) };
      for (const [index, table] of level.below ? tables.entries() : []) {
        this.entries(table);
        if (index % TABLES_BETWEEN_PAUSES === TABLES_BETWEEN_PAUSES - 1) yield { pause: pause() };
      }
    }
    return this;
  }

  /** The entries that are not zero. */
  entries(table: TableNode): readonly GraphEntry[] {
    const cached = this.decoded.get(table);
    if (cached) return cached;
    const entries = table.missing ? [] : this.read(table);
    if (this.cachedEntries < CACHED_ENTRIES) {
      this.cachedEntries += entries.length;
      this.decoded.set(table, entries);
    }
    return entries;
  }

  effective(rights: Rights): Rights {
    return this.tree.effective?.(rights) ?? rights;
  }

  private read({ pa: base, level }: TableNode): GraphEntry[] {
    const { entrySize: size, below } = level;
    const view = viewOf(this.memory.readBytes(base, tableSize(level)));
    this.anchors ??= anchorsOf(this.tree, this.memory);
    const entries: GraphEntry[] = [];
    for (let index = 0, offset = 0; index < level.count; index++, offset += size) {
      if (view.getUint32(offset) === 0 && view.getUint32(offset + size - 4) === 0) continue;
      const value = getWord(view, offset, size, this.memory.byteOrder);
      const decoded = level.decode(value);
      const child = decoded.kind === 'table' && below ? this.node(below, decoded.pa) : undefined;
      const turnsBack = child !== undefined && pointsBack(this.anchors, level, child.pa);
      entries.push({ pa: base + BigInt(offset), size, value, level, index, decoded, child, turnsBack });
    }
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

/** Remembers an answer for each table and each set of rights that it is reached with. */
export class TableMemo<Value> {
  private readonly values = new Map<TableNode, Map<Rights, Value>>();

  get(table: TableNode, rights: Rights, compute: () => Value): Value {
    const ofTable = this.values.get(table) ?? new Map<Rights, Value>();
    this.values.set(table, ofTable);
    if (!ofTable.has(rights)) ofTable.set(rights, compute());
    return ofTable.get(rights) as Value;
  }
}
