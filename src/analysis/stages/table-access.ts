// What a second stage lets a walk do with the guest's tables: read an entry, and mark it accessed or dirty.
import type { EntryRead } from '../../arch/radix/entry.ts';
import type { Level } from '../../arch/radix/level.ts';
import type { NestedWalker } from '../../arch/radix/nested-walker.ts';
import { smallestPage } from '../../arch/radix/tree.ts';
import { alignDown, type Pa, type Va } from '../../core/address.ts';
import type { Cause } from '../../core/fault.ts';
import { ALL_RIGHTS, allows, type Rights, WRITE } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import type { TableGraph, TableNode } from '../table-graph.ts';

export interface TableRefusal {
  readonly cause: Cause;
  /** What the walk is kept from doing. Without `dirty`, only writes fault. */
  readonly step: 'read' | 'accessed' | 'dirty';
}

/** Every address here is guest-physical. */
export class TableAccess {
  private readonly causes = new Map<string, Cause | undefined>();
  private readonly pageSize: bigint;

  constructor(private readonly nested: NestedWalker) {
    this.pageSize = smallestPage(nested.second.paging.treeFor(0n).levels);
  }

  /** Whether a walk can read and mark all of a table, so that its entries need no look. */
  isOpen(table: Pa, level: Level): boolean {
    for (let pa = table; pa < table + BigInt(tableSize(level)); pa += this.pageSize)
      if (this.causeAt(pa, level, true)) return false;
    return true;
  }

  refusalToRead(pa: Pa, level: Level): TableRefusal | undefined {
    const cause = this.causeAt(pa, level, false);
    return cause && { cause, step: 'read' };
  }

  refusalOf(entry: EntryRead): TableRefusal | undefined {
    const { pa, level, decoded } = entry;
    const { first } = this.nested;
    const [unread, cause] = [this.refusalToRead(pa, level), this.causeAt(pa, level, true)];
    if (unread || !cause || !('grants' in decoded)) return unread;
    if (first.lacksMark(entry, 'read')) return { cause, step: 'accessed' };
    return allows(decoded.grants, WRITE) && first.lacksMark(entry, 'write')
      ? { cause, step: 'dirty' }
      : undefined;
  }

  /** For each mapped address of a tree, the rights that its walk leaves. Undefined if it takes none away. */
  limitsIn(graph: TableGraph): ((va: Va) => Rights) | undefined {
    if (graph.tables.every(({ pa, level, missing }) => missing || this.isOpen(pa, level))) return undefined;
    const tables = new Map<TableNode, Map<number, { child: TableNode | undefined; rights: Rights }>>();
    const read = (table: TableNode) =>
      new Map(
        graph
          .entries(table)
          .map((entry) => [entry.index, { child: entry.child, rights: this.leftBy(entry) }]),
      );
    const under = (table: TableNode, va: Va): Rights => {
      if (!tables.has(table)) tables.set(table, read(table));
      const { child, rights = ALL_RIGHTS } = tables.get(table)?.get(table.level.indexOf(va)) ?? {};
      return child ? rights & under(child, va) : rights;
    };
    return (va) => under(graph.root, va);
  }

  private leftBy(entry: EntryRead): Rights {
    const step = this.refusalOf(entry)?.step;
    return step === undefined ? ALL_RIGHTS : step === 'dirty' ? ALL_RIGHTS & ~WRITE : 0;
  }

  private causeAt(pa: Pa, level: Level, marks: boolean): Cause | undefined {
    const key = `${alignDown(pa, this.pageSize)} ${marks}`;
    if (!this.causes.has(key))
      this.causes.set(key, this.nested.tableFault({ pa, level, index: 0 }, marks)?.causes[0]);
    return this.causes.get(key);
  }
}
