import { graphsOf } from '../../analysis/address-space.ts';
import { missingRoot } from '../../analysis/missing-root.ts';
import { outline } from '../../analysis/outline.ts';
import { ranges } from '../../analysis/ranges.ts';
import { extentOf } from '../../analysis/runs.ts';
import { exploreWhole } from '../../analysis/stages/compose.ts';
import type { TableNode } from '../../analysis/table-graph.ts';
import type { Machine } from '../../arch/machine.ts';
import { contains, rangeOf, type Va } from '../../core/address.ts';
import { counted, padHex } from '../../core/format.ts';
import { mapLine, outlineName, outlineTarget, routeLine } from '../../text/address-space.ts';
import type { Row } from '../spans.ts';
import { levelStyle, THEME } from '../theme.ts';
import { Scroller } from './scroller.ts';

const MAX_ITEMS = 20_000;
/** A lesson's tables have no more entries than this, and are open from the start. */
const SMALL_TABLE = 4;

export interface BrowserItem {
  readonly row: Row;
  /** The addresses that it stands for. */
  readonly va?: Va;
  readonly extent?: bigint;
  /** Present if it can be opened and closed. */
  readonly branch?: { readonly key: string; readonly open: boolean };
}

/** The tables as a tree, or the address space as ranges. The way to the address being walked is open unless the user closes it. */
export class TableBrowser {
  readonly scroller = new Scroller();
  #form: 'tree' | 'ranges' = 'tree';
  readonly #chosen = new Map<string, boolean>();
  #cache: { machine: Machine; key: string; items: BrowserItem[] } | undefined;

  get form(): 'tree' | 'ranges' {
    return this.#form;
  }

  switchForm(): void {
    this.#form = this.#form === 'tree' ? 'ranges' : 'tree';
    this.scroller.follow();
  }

  setOpen(key: string, open: boolean): void {
    this.#chosen.set(key, open);
    this.#cache = undefined;
  }

  items(machine: Machine, walked: Va | undefined): readonly BrowserItem[] {
    const key = [
      machine.memory.revision,
      machine.registers.revision,
      this.#form === 'ranges' || walked,
      machine.mmu.tlb.counter('clock') * Number(!machine.mmu.tables.treeOf),
    ].join();
    if (this.#cache?.machine !== machine || this.#cache.key !== key) {
      const items: BrowserItem[] = [];
      for (const item of this.list(machine, walked)) {
        if (items.push(item) < MAX_ITEMS) continue;
        items.push({
          row: [[`stopped at ${counted(MAX_ITEMS, 'line')}; \`map\` takes a range`, THEME.caution]],
        });
        break;
      }
      this.#cache = { machine, key, items };
    }
    return this.#cache.items;
  }

  /** The deepest item that holds `va`. */
  static indexOf(items: readonly BrowserItem[], va: Va): number {
    return items.findLastIndex(
      (item) => item.va !== undefined && contains(rangeOf(item.va, item.extent ?? 0n), va),
    );
  }

  private *list(machine: Machine, walked: Va | undefined): Iterable<BrowserItem> {
    const space = machine.mmu.tables.addressSpace();
    const unknown = missingRoot(machine);
    const excuse = unknown
      ? [unknown.message, unknown.hint ?? '']
      : space.kind === 'none'
        ? [space.reason]
        : undefined;
    const digits = machine.mmu.vaBits / 4;
    if (excuse) yield* excuse.map((text) => ({ row: [[text, THEME.quiet] as const] }));
    else if (this.#form === 'ranges' || space.kind !== 'trees') yield* rangeItems(machine, digits);
    else yield* this.treeItems(machine, walked);
  }

  private *treeItems(machine: Machine, walked: Va | undefined): Iterable<BrowserItem> {
    for (const graph of graphsOf(machine, machine.mmu.tables.addressSpace())) {
      const { tree, root } = graph;
      yield {
        row: [
          `${tree.register.toUpperCase()} → `,
          [`${root.level.name} ${padHex(root.pa)}`, levelStyle(root.level.height)],
          root.missing ? ', outside memory' : '',
        ],
      };
      const isSmall = (table: TableNode) => graph.entries(table).length <= SMALL_TABLE;
      const isOpen = (table: TableNode, va: Va, depth: number) => {
        const isWalked =
          walked !== undefined && contains(rangeOf(va, tree.levels[depth]?.span ?? 0n), walked);
        return this.#chosen.get(`${depth}:${va}`) ?? (isWalked || (isSmall(root) && isSmall(table)));
      };
      for (const line of outline(graph, isOpen)) {
        const { depth, va, entry, lastIndex } = line;
        const branch =
          line.kind === 'table' && !line.table.missing
            ? { key: `${depth}:${va}`, open: line.open }
            : undefined;
        const marker = branch ? (branch.open ? '▾' : '▸') : ' ';
        const row: Row = [
          ' '.repeat(depth) + marker,
          [outlineName(line), levelStyle(entry.level.height)],
          ` ${padHex(va)} `,
          [outlineTarget(line), line.kind === 'invalid' ? THEME.bad : THEME.plain],
        ];
        yield { row, va, extent: BigInt(lastIndex - entry.index + 1) * entry.level.span, branch };
      }
    }
  }
}

function* rangeItems(machine: Machine, digits: number): Iterable<BrowserItem> {
  const work = exploreWhole(machine);
  let next = work.next();
  for (; !next.done; next = work.next()) machine.memory.require(next.value.needs ?? []);
  for (const item of ranges(next.value))
    yield {
      row: [item.gpa === undefined ? mapLine(item, digits) : routeLine(item)],
      va: item.va,
      extent: extentOf(item),
    };
}
