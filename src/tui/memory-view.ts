import type { Machine } from '../arch/machine.ts';
import { alignDown, type Pa, type Range } from '../core/address.ts';
import { bit } from '../core/bits.ts';
import type { Focus } from '../core/step-event.ts';
import { entryAddress, type Table, type TableFormat, tableSize } from '../core/table-format.ts';
import type { Timeline } from '../debugger/timeline.ts';
import { distanceOf, type Motion } from './scroller.ts';

export const ROW_BYTES = 16n;
/** Far enough back to get past the steps of a TLB hit, and near enough to be quick. */
const STEPS_SEARCHED = 64;

export function indexIn(table: Table, pa: Pa): number {
  return Math.floor(Number(pa - table.pa) / table.format.stride);
}

function entryFocus(table: Table, index: number): Focus {
  return { pa: entryAddress(table, index), size: table.format.entrySize, table };
}

/** Where the memory pane is looking, and how. */
export class MemoryView {
  at: Focus = { pa: 0n, size: 4 };
  decoded = false;
  /** The flag under the cursor in the decoded view. */
  flag = 0;
  /** The rows in view when it was last drawn. */
  private height = 1;
  private top: bigint | undefined;
  private trail: { at: Focus; decoded: boolean }[] = [];

  /** Goes to what the newest step was about; `written` is what the last action changed. */
  follow(timeline: Timeline, written: readonly Range[]): void {
    const { history, machine, floor } = timeline;
    this.trail = [];
    const [write] = history.newest?.event.focus ? [] : written;
    if (write) {
      this.goTo(write.start, Number(write.end - write.start), machine);
      return;
    }
    for (
      let position = history.end - 1;
      position >= Math.max(floor, history.end - STEPS_SEARCHED);
      position--
    ) {
      const focus = history.at(position)?.event.focus;
      if (!focus) continue;
      this.at = focus;
      return;
    }
    const root = rootTable(machine);
    this.at = root
      ? entryFocus(root, 0)
      : { pa: machine.memory.occupiedRanges()[0]?.start ?? machine.fittedRam.start, size: 4 };
  }

  /** It stays a table if the address is in the one on view, or in the root. */
  goTo(pa: Pa, size: number, machine: Machine): void {
    const table = [this.at.table, rootTable(machine)].find(
      (each) => each && pa >= each.pa && pa - each.pa < tableSize(each.format),
    );
    this.at =
      table && (size === table.format.entrySize || this.decoded)
        ? entryFocus(table, indexIn(table, pa))
        : { pa, size };
  }

  jump(at: Focus, decoded = this.decoded): void {
    this.trail.push({ at: this.at, decoded: this.decoded });
    Object.assign(this, { at, decoded });
  }

  back(): boolean {
    const previous = this.trail.pop();
    Object.assign(this, previous);
    return previous !== undefined;
  }

  /** The table under the cursor; in the decoded view, other memory is read as a last-level table. */
  table({ mmu }: Machine): Table | undefined {
    const format = mmu.formats.at(-1);
    if (this.at.table || !this.decoded || !format) return this.at.table;
    const size = BigInt(Math.min(tableSize(format), Number(mmu.pageSize)));
    return { pa: this.at.pa - (this.at.pa % size), format };
  }

  /** The cursor, as a whole entry if it is in a table. */
  cursor(machine: Machine): Focus {
    const table = this.table(machine);
    return table && !this.at.table ? entryFocus(table, indexIn(table, this.at.pa)) : this.at;
  }

  /** Reads the same bytes as a table of the next level up. */
  cycleLevel(machine: Machine): TableFormat | undefined {
    const { formats } = machine.mmu;
    const height = this.table(machine)?.format.height ?? -1;
    const format = formats.findLast((each) => each.height > height) ?? formats.at(-1);
    if (!format || formats.length < 2) return undefined;
    const table = { pa: alignDown(this.at.pa, BigInt(tableSize(format))), format };
    Object.assign(this, { at: entryFocus(table, indexIn(table, this.at.pa)), decoded: true });
    return format;
  }

  /** Returns whether the cursor moved. */
  move(motion: Motion | 'left' | 'right', machine: Machine): boolean {
    const { pa, size, table } = this.cursor(machine);
    const step = BigInt(table?.format.stride ?? size);
    const line = this.decoded ? step : ROW_BYTES;
    const [start, length] = table
      ? [table.pa, BigInt(tableSize(table.format))]
      : [alignDown(pa, 4096n), 4096n];
    const target =
      motion === 'home'
        ? start
        : motion === 'end'
          ? start + length - step
          : motion === 'left'
            ? pa - step
            : motion === 'right'
              ? pa + step
              : pa + BigInt(distanceOf(motion, this.height)) * line;
    const [lowest, highest] = this.decoded
      ? [start, start + length - step]
      : [pa % step, bit(machine.physicalBits) - step];
    const next = target < lowest ? lowest : target > highest ? highest : target;
    this.at =
      table && next >= start && next < start + length
        ? { ...entryFocus(table, indexIn(table, next)), title: this.at.title }
        : { pa: next, size };
    return next !== pa;
  }

  /** The first of `height` rows that show `row`: the last ones if they still do, or else centred within `first` to `last`. */
  window(row: bigint, height: number, first: bigint, last: bigint): bigint {
    const rows = BigInt(height);
    const { top } = this;
    const near = top !== undefined && row >= top - 1n && row <= top + rows;
    const centred = row - (rows - 1n) / 2n;
    const fresh = centred + rows - 1n > last ? last - rows + 1n : centred;
    const kept = top === undefined || row < top ? row : row >= top + rows ? row - rows + 1n : top;
    this.top = near ? kept : fresh < first ? first : fresh;
    this.height = height;
    return this.top;
  }
}

function rootTable({ mmu }: Machine): Table | undefined {
  const space = mmu.addressSpace();
  const [tree] = space.kind === 'trees' ? space.trees : [];
  return tree?.levels[0] && { pa: tree.root, format: tree.levels[0] };
}
