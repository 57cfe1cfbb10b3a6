import type { TlbRow } from '../../arch/contract/mmu-display.ts';
import type { Machine } from '../../arch/machine.ts';
import { contains, overlaps, type Pa, type Range } from '../../core/address.ts';
import { BLOCK_SIZE } from '../../core/memory-source.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { writesAt } from '../../debugger/changes.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import type { Snapshot } from '../../guest/stub/stub.ts';
import { Kept } from '../kept.ts';
import { tlbViewOf } from './tlb-view.ts';

/** A long run may have written anywhere; its last steps are what the eye is looking for. */
const RECENT_STEPS = 64;
const MAX_WRITES = 256;

function writesOf(timeline: Timeline, from: number): Range[] {
  const writes: Range[] = [];
  const { end } = timeline.history;
  for (let position = end - 1; position >= Math.max(from, end - RECENT_STEPS); position--) {
    for (const range of writesAt(timeline, position)) if (writes.push(range) >= MAX_WRITES) return writes;
  }
  return writes;
}

const lastKnown = new Kept<RegisterValues>();

/** The state before an action, which the panes compare with the present so that what changed stands out. */
export class Changes {
  private registers: RegisterValues;
  /** That of the registers, while `registers` is a copy of them. */
  private edition: number | undefined;
  private tlbRows: readonly TlbRow[];
  private readonly position: number;
  private readonly newestWrites: readonly Range[];
  private previousStop: Snapshot | undefined;
  /** Newest first. */
  written: readonly Range[] = [];

  constructor(private readonly timeline: Timeline) {
    const { machine, history } = timeline;
    this.edition = machine.registers.edition;
    this.registers = lastKnown.get([machine, this.edition], () => machine.registers.allKnown());
    this.tlbRows = tlbViewOf(machine).rows;
    this.position = history.end;
    this.newestWrites = writesOf(timeline, history.end - 1);
  }

  /** Call it when the action is over. Returns whether the action moved in time. */
  settle(now: Timeline, previousStop: Snapshot | undefined): boolean {
    if (now !== this.timeline) {
      const { registers } = now.machine;
      this.previousStop = previousStop;
      this.edition = undefined;
      this.registers = (previousStop?.machine.registers ?? registers).allKnown(registers.cpu);
      this.tlbRows = tlbViewOf(now.machine).rows;
      return true;
    }
    const moved = now.history.end - this.position;
    this.written = moved === -1 ? this.newestWrites : writesOf(now, Math.max(this.position, now.floor));
    return moved !== 0;
  }

  leftRegistersAlone(machine: Machine): boolean {
    return machine === this.timeline.machine && machine.registers.edition === this.edition;
  }

  registerChanged({ registers }: Machine, name: string): boolean {
    return (this.registers[name] ?? 0n) !== registers.get(name);
  }

  leftTlbAlone(machine: Machine): boolean {
    return tlbViewOf(machine).rows === this.tlbRows;
  }

  get leftMemoryAlone(): boolean {
    return this.written.length === 0 && !this.previousStop;
  }

  isNewInTlb({ slot, cells }: TlbRow): boolean {
    return this.tlbRows.find((row) => row.slot === slot)?.cells.join() !== cells.join();
  }

  goneFromTlb(rows: readonly TlbRow[]): TlbRow[] {
    const used = new Set(rows.map(({ slot }) => slot));
    return this.tlbRows.filter(({ slot }) => !used.has(slot));
  }

  /** Whether any byte of `range`, which is all zero now, has just become so. */
  wasCleared(range: Range): boolean {
    if (this.written.some((written) => overlaps(written, range))) return true;
    for (let pa = range.start; this.previousStop && pa < range.end; pa++) {
      const byte = this.previousStop.memory.remembered(pa);
      if (byte) return true;
      // A block is remembered whole or not at all.
      if (byte === undefined) pa |= BigInt(BLOCK_SIZE - 1);
    }
    return false;
  }

  byteChanged(pa: Pa, byte: number): boolean {
    return (
      (this.previousStop?.memory.remembered(pa) ?? byte) !== byte ||
      this.written.some((range) => contains(range, pa))
    );
  }
}
