import { graphsOf } from '../../analysis/address-space.ts';
import { missingRoot } from '../../analysis/missing-root.ts';
import type { Machine } from '../../arch/machine.ts';
import { alignDown, type Pa, type Range } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { unlessMissing } from '../../core/memory-source.ts';
import type { Focus } from '../../core/step-event.ts';
import { entryAddress, type Table, type TableFormat, tableSize } from '../../core/table-format.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import { distanceOf, type Motion } from './scroller.ts';

export type Side = 'left' | 'right';

export const ROW_BYTES = 16n;
/** Far enough back to get past the steps of a TLB hit, and near enough to be quick. */
const STEPS_SEARCHED = 64;

export function indexIn(table: Table, pa: Pa): number {
  return Math.floor(Number(pa - table.pa) / table.format.stride);
}

function entryFocus(table: Table, index: number): Focus {
  return { pa: entryAddress(table, index), size: table.format.entrySize, table };
}

/** A cursor and a way of showing it, to come back to. */
export interface Place {
  readonly at: Focus;
  readonly decoded: boolean;
}

/** Where the memory pane is looking, and how. */
export class MemoryView {
  #at: Focus = { pa: 0n, size: 4 };
  #decoded = false;
  /** What the user last chose with `v`. The view returns to it at each step, where there is a table to decode. */
  #prefersDecoded = false;
  #flag = 0;
  /** The rows in view when it was last drawn. */
  #height = 1;
  #top: bigint | undefined;
  #trail: Place[] = [];

  get at(): Focus {
    return this.#at;
  }

  get decoded(): boolean {
    return this.#decoded;
  }

  /** The flag under the cursor in the decoded view. */
  get flag(): number {
    return this.#flag;
  }

  get place(): Place {
    return { at: this.#at, decoded: this.#decoded };
  }

  /** Goes to what the newest step was about; `written` is what the last action changed. */
  follow(timeline: Timeline, written: readonly Range[]): void {
    const { history, machine, floor } = timeline;
    const [write] = history.newest?.event.focus ? [] : written;
    const oldest = Math.max(floor, history.end - STEPS_SEARCHED);
    const position = history.findLast((step, at) => step.event.focus || at < oldest) ?? -1;
    const focus = position >= oldest ? history.at(position)?.event.focus : undefined;
    if (write) this.putCursor(write.start, Number(write.end - write.start), machine);
    else if (focus) this.#at = focus;
    else this.#at = startingPoint(machine);
    this.#trail = [];
    this.#decoded = this.#prefersDecoded && this.#at.table !== undefined;
  }

  /** Jumps to an address that the user gave. */
  goTo(pa: Pa, machine: Machine): void {
    this.#trail.push(this.place);
    this.putCursor(pa, pa % 4n === 0n ? (this.#at.table?.format.entrySize ?? 4) : 1, machine);
  }

  private putCursor(pa: Pa, size: number, machine: Machine): void {
    const holds = (table: Table | undefined) =>
      table && pa >= table.pa && pa - table.pa < tableSize(table.format);
    const table = holds(this.#at.table) ? this.#at.table : knownTables(machine).find(holds);
    this.#at = table ? entryFocus(table, indexIn(table, pa)) : { pa, size };
  }

  jump(at: Focus, decoded = this.#decoded): void {
    this.#trail.push(this.place);
    this.show({ at, decoded });
  }

  back(): boolean {
    const previous = this.#trail.pop();
    if (previous) this.show(previous);
    return previous !== undefined;
  }

  /** Unlike a jump, it leaves no way back. */
  show({ at, decoded }: Place): void {
    this.#at = at;
    this.#decoded = decoded;
  }

  toggleDecoded(): void {
    this.#decoded = !this.#decoded;
    this.#prefersDecoded = this.#decoded;
  }

  /** Chooses the next of an entry's `count` flags, going round at the ends. */
  chooseFlag(side: Side, count: number): void {
    this.#flag = (Math.min(this.#flag, count - 1) + (side === 'left' ? count - 1 : 1)) % count;
  }

  /** The table under the cursor; in the decoded view, other memory is read as a last-level table. */
  table({ mmu }: Machine): Table | undefined {
    const format = mmu.display.formats.at(-1);
    if (this.#at.table || !this.#decoded || !format) return this.#at.table;
    const size = BigInt(Math.min(tableSize(format), Number(mmu.pageSize)));
    return { pa: this.#at.pa - (this.#at.pa % size), format };
  }

  /** The cursor, as a whole entry if it is in a table. */
  cursor(machine: Machine): Focus {
    const table = this.table(machine);
    return table && !this.#at.table ? entryFocus(table, indexIn(table, this.#at.pa)) : this.#at;
  }

  /** Reads the same bytes as a table of the next level up. */
  cycleLevel(machine: Machine): TableFormat | undefined {
    const { formats } = machine.mmu.display;
    const height = this.table(machine)?.format.height ?? -1;
    const format = formats.findLast((each) => each.height > height) ?? formats.at(-1);
    if (!format || formats.length < 2) return undefined;
    const table = { pa: alignDown(this.#at.pa, BigInt(tableSize(format))), format };
    this.show({ at: entryFocus(table, indexIn(table, this.#at.pa)), decoded: true });
    return format;
  }

  /** Returns whether the cursor moved. */
  move(motion: Motion | Side, machine: Machine): boolean {
    const { pa, size, table } = this.cursor(machine);
    const step = BigInt(table?.format.stride ?? size);
    const line = this.#decoded ? step : ROW_BYTES;
    const [start, length] = table
      ? [table.pa, BigInt(tableSize(table.format))]
      : [alignDown(pa, machine.mmu.pageSize), machine.mmu.pageSize];
    const target =
      motion === 'home'
        ? start
        : motion === 'end'
          ? start + length - step
          : motion === 'left'
            ? pa - step
            : motion === 'right'
              ? pa + step
              : pa + BigInt(distanceOf(motion, this.#height)) * line;
    const [lowest, highest] = this.#decoded
      ? [start, start + length - step]
      : [pa % step, bit(machine.physicalBits) - step];
    const next = target < lowest ? lowest : target > highest ? highest : target;
    this.#at =
      table && next >= start && next < start + length
        ? { ...entryFocus(table, indexIn(table, next)), title: this.#at.title }
        : { pa: next, size };
    return next !== pa;
  }

  /** The first of `height` rows that show `row`: the last ones if they still do, or else centred within `first` to `last`. */
  window(row: bigint, height: number, first: bigint, last: bigint): bigint {
    const rows = BigInt(height);
    const top = this.#top;
    const near = top !== undefined && row >= top - 1n && row <= top + rows;
    const centred = row - (rows - 1n) / 2n;
    const fresh = centred + rows - 1n > last ? last - rows + 1n : centred;
    const kept = top === undefined || row < top ? row : row >= top + rows ? row - rows + 1n : top;
    const wanted = near && (!this.#decoded || kept <= last - rows + 1n) ? kept : fresh;
    this.#top = wanted < first && (!near || this.#decoded) ? first : wanted;
    this.#height = height;
    return this.#top;
  }
}

function startingPoint(machine: Machine): Focus {
  const [graph] = graphsOf(machine, machine.mmu.tables.addressSpace());
  if (graph && !missingRoot(machine)) return entryFocus({ pa: graph.root.pa, format: graph.root.level }, 0);
  return { pa: machine.memory.occupiedRanges()[0]?.start ?? machine.fittedRam.start, size: 4 };
}

/** A guest's tables are not fetched for this alone. */
function knownTables(machine: Machine): Table[] {
  const tables = unlessMissing(() =>
    graphsOf(machine, machine.mmu.tables.addressSpace()).flatMap((graph) => graph.ownTables()),
  );
  return tables?.map(({ pa, level }) => ({ pa, format: level })) ?? [];
}
