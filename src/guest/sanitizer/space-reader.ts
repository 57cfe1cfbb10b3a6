import type { TlbRules } from '../../arch/contract/tlb-rules.ts';
import type { Level } from '../../arch/radix/level.ts';
import { RadixMmu } from '../../arch/radix/mmu.ts';
import type { Tree } from '../../arch/radix/tree.ts';
import { type Pa, partsWithin, type Range, rangeOf } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { tableSize } from '../../core/table-format.ts';
import { GuestMemory } from '../guest-memory.ts';
import { retrying } from '../retrying.ts';
import type { Snapshot } from '../stub/stub.ts';
import type { Tracer } from '../stub/tracer.ts';
import { type Branch, type Selection, Space } from './space.ts';
import { TableCopy } from './table-copy.ts';

/** Junk that is read as tables has no end. */
const MOST_TABLES = 1024;
const FEW_TABLES = 8;
const MOST_REMEMBERED = 2048;

interface Wanted {
  readonly pa: Pa;
  readonly level: Level;
  readonly tree: Tree;
  readonly start: bigint;
  readonly attach?: (branch: Branch) => void;
}

const keyOf = (pa: Pa, size: number) => `${pa} ${size}`;

/** Copies address spaces out of a stopped guest, a level of tables to a round trip. */
export class SpaceReader {
  /** Some space had more tables than are followed. */
  wasCutShort = false;
  private readonly selections = new Map<string, Selection>();
  private readonly copies = new Map<string, TableCopy>();
  /** A kernel may give each process its own copy of the direct map. */
  private readonly copiesByBytes = new Map<string, TableCopy>();

  constructor(
    private readonly tracer: Tracer,
    private readonly rules: TlbRules,
    private readonly atStart: Snapshot,
  ) {}

  /** The same object for the same registers. */
  select(registers: RegisterValues): Selection {
    const { roots, controls } = this.rules.translation(registers);
    const key = `${Object.values(controls)} ${Object.values(roots)}`;
    const known = this.selections.get(key);
    if (known) return known;
    const { reading, memory } = this.atStart;
    const cpus = [{ ...reading.cpus[0], ...roots, ...controls }];
    const { mmu } = this.tracer.stub.snapshotOf({ ...reading, cpus }, memory).machine;
    if (!(mmu instanceof RadixMmu)) throw new Error('the sanitizer follows radix tables only');
    const { paging } = mmu;
    const selection = { paging, shape: `${paging.mode} ${Object.values(controls)}` };
    if (this.selections.size > MOST_REMEMBERED) this.selections.clear();
    this.selections.set(key, selection);
    return selection;
  }

  /** The parts of `ranges` that are RAM, with their bytes. */
  async read(ranges: readonly Range[]): Promise<{ pa: Pa; bytes: Buffer }[]> {
    const memory = new GuestMemory(
      this.tracer.stub.connection,
      this.atStart.memory.ranges,
      this.tracer.stub.foundMode,
    );
    const parts = ranges.flatMap((range) => partsWithin(memory.ranges, range));
    await retrying(() => memory.require(parts));
    return parts.map(({ start, end }) => {
      const bytes = Buffer.allocUnsafe(Number(end - start));
      memory.read(start, bytes);
      return { pa: start, bytes };
    });
  }

  /** For a space that has just been loaded. Its direct map is most of its tables, and is only spot-checked. */
  loaded(selection: Selection): Promise<Space> {
    return this.space(selection, [], true);
  }

  /** The tables in `kept` are known not to have changed. */
  async space(selection: Selection, kept: readonly TableCopy[] = [], isHasty = false): Promise<Space> {
    const { paging, shape } = selection;
    const tables = new Map(kept.map((table) => [keyOf(table.pa, table.bytes.length), table]));
    const branches: Branch[] = [];
    let wanted: Wanted[] = (paging.off ? [] : paging.trees).flatMap((tree) =>
      tree.levels[0] && !tree.refusal ? { pa: tree.root, level: tree.levels[0], tree, start: 0n } : [],
    );
    while (wanted.length > 0) {
      for (const table of isHasty ? await this.stillSolid(wanted, selection) : [])
        tables.set(keyOf(table.pa, table.bytes.length), table);
      const missing = wanted.filter(({ pa, level }) => !tables.has(keyOf(pa, tableSize(level))));
      for (const { pa, bytes } of await this.read(
        missing.map(({ pa, level }) => rangeOf(pa, tableSize(level))),
      ))
        tables.set(keyOf(pa, bytes.length), this.copyOf(pa, bytes));
      const next: Wanted[] = [];
      for (const { pa, level, tree, start, attach } of wanted) {
        const table = tables.get(keyOf(pa, tableSize(level)));
        if (!table) continue;
        const branch = {
          table,
          level,
          tree,
          start,
          contents: table.contents(level, shape),
          below: new Map(),
        };
        branches.push(branch);
        attach?.(branch);
        for (const [index, child] of branch.contents.children)
          if (level.below)
            next.push({
              pa: child,
              level: level.below,
              tree,
              start: start + BigInt(index) * level.span,
              attach: (below) => branch.below.set(index, below),
            });
      }
      wanted = next.slice(0, MOST_TABLES - branches.length);
      this.wasCutShort ||= wanted.length < next.length;
    }
    return new Space(selection, branches);
  }

  /** The earlier copies of solid tables whose first and last entries are as they were. */
  private async stillSolid(wanted: readonly Wanted[], { paging, shape }: Selection): Promise<TableCopy[]> {
    const known = wanted.flatMap(({ pa, level }) => {
      const table = this.copies.get(keyOf(pa, tableSize(level)));
      return table?.contents(level, shape).isSolid ? { table, level } : [];
    });
    if (known.length < FEW_TABLES) return [];
    const probes = known.flatMap(({ table, level }) =>
      [0, level.count - 1].map((index) => ({
        table,
        pa: table.pa + BigInt(index * level.stride),
        size: level.entrySize,
        was: table.valueAt(level, index),
      })),
    );
    const values = await this.tracer.readPhysical(probes);
    const changed = probes.filter(({ was }, index) => (was ^ (values[index] ?? 0n)) & ~paging.usageBits);
    return known.flatMap(({ table }) => (changed.some((probe) => probe.table === table) ? [] : table));
  }

  private copyOf(pa: Pa, bytes: Buffer): TableCopy {
    const key = keyOf(pa, bytes.length);
    const known = this.copies.get(key);
    if (known?.bytes.equals(bytes)) return known;
    if (this.copies.size > MOST_REMEMBERED) this.copies.clear();
    if (this.copiesByBytes.size > MOST_REMEMBERED) this.copiesByBytes.clear();
    const text = bytes.toString('latin1');
    const copy = this.copiesByBytes.get(text)?.twinAt(pa) ?? new TableCopy(pa, bytes);
    this.copiesByBytes.set(text, copy);
    this.copies.set(key, copy);
    return copy;
  }
}
