import type { Pa, Va } from '../../core/address.ts';
import { getField } from '../../core/field.ts';
import type { Hardware } from '../../core/hardware.ts';
import { covers, isVisible, Tlb, type TlbGeometry } from '../../core/tlb.ts';
import { paOf } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import { checkSlot } from '../common/page-tlb-storage.ts';
import { halfOf, type Pair, pairOf, pairRegisters, registersOf, sideOf } from './entries.ts';
import { ENTRY_HI, PROBE_FAILED } from './registers.ts';
import { segmentOf } from './segments.ts';

export interface Match {
  readonly slot: number;
  readonly entry: Pair;
}

/** The TLB, and the instructions of coprocessor 0 that work on it. */
export class Cp0 {
  readonly tlb: Tlb<Pair>;

  constructor(
    readonly hardware: Hardware,
    geometry: TlbGeometry,
  ) {
    this.tlb = new Tlb(hardware.journal, geometry);
    for (let cpu = 0; cpu < hardware.registers.cpuCount; cpu++) this.resetRandom(cpu);
  }

  get asid(): number {
    return Number(getField(this.hardware.registers.get('entryhi'), ENTRY_HI.ASID));
  }

  get status(): bigint {
    return this.hardware.registers.get('status');
  }

  get hasRefillHandler(): boolean {
    return this.hardware.registers.get('os.refill') === 1n;
  }

  get freeSlot(): number {
    const free = this.tlb.entries.indexOf(undefined);
    return free < 0 ? this.random : free;
  }

  /** The slot that the next tlbwr takes. */
  get random(): number {
    const { registers } = this.hardware;
    const random = registers.get('random');
    return random >= registers.get('wired') && random <= this.lastSlot ? Number(random) : this.lastSlot;
  }

  resetRandom(cpu?: number): void {
    this.hardware.registers.set('random', BigInt(this.lastSlot), cpu);
  }

  matches(va: Va): Match[] {
    const { asid } = this;
    return this.tlb.used().filter(({ entry }) => covers(entry, va) && isVisible(entry, asid));
  }

  /** Where a kernel load of `va` would go without a refill. */
  resolve(va: Va): Pa | undefined {
    const segment = segmentOf(va, this.hardware.registers.get('status'));
    if (!segment.mapped) return va - segment.start;
    const pair = this.matches(va)[0]?.entry;
    const page = pair && halfOf(pair, sideOf(pair, va));
    return page && paOf(page, va);
  }

  probe(): void {
    const { registers } = this.hardware;
    const [match] = this.matches(registers.get('entryhi'));
    registers.set('index', match ? BigInt(match.slot) : registers.get('index') | PROBE_FAILED.mask);
  }

  read(): void {
    const pair = this.tlb.entries[this.index];
    this.hardware.registers.setAll({
      entryhi: 0n,
      entrylo0: 0n,
      entrylo1: 0n,
      pagemask: 0n,
      ...(pair && registersOf(pair)),
    });
  }

  writeIndexed(): void {
    this.tlb.fill(this.index, this.staged());
  }

  /** A real Random counts down with the clock. Here it counts with each use, so that runs repeat. */
  writeRandom(sources?: readonly Word[]): { slot: number; victim: Pair | undefined } {
    const { registers } = this.hardware;
    const [slot, pair] = [this.random, this.staged(sources)];
    const victim = this.tlb.entries[slot];
    if (victim) this.tlb.evict(slot);
    this.tlb.fill(slot, pair);
    registers.set('random', BigInt(slot > registers.get('wired') ? slot - 1 : this.lastSlot));
    return { slot, victim };
  }

  private get lastSlot(): number {
    return this.tlb.geometry.size - 1;
  }

  private get index(): number {
    return checkSlot(this.tlb, Number(this.hardware.registers.get('index') & ~PROBE_FAILED.mask));
  }

  private staged(sources?: readonly Word[]): Pair {
    return pairOf(
      pairRegisters((name) => this.hardware.registers.get(name)),
      sources,
    );
  }
}
