import type { Rights } from '../core/rights.ts';
import type { TableNode } from './table-graph.ts';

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
