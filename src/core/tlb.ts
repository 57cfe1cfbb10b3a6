import type { Pa, Va } from './address.ts';
import { Cells } from './cells.ts';
import type { Journal } from './journal.ts';

/** Which guest a TLB entry belongs to. */
export interface GuestTag {
  readonly vmid: number;
  /** The second stage's root, where the hardware tags entries with that too. */
  readonly root?: Pa | undefined;
  /** The guest's own translation is off, so its addresses are guest-physical. */
  readonly isDirect: boolean;
}

/** What a lookup compares. */
export interface TlbTag {
  readonly va: Va;
  readonly size: bigint;
  readonly asid: number;
  /** Matches in every address space. */
  readonly global: boolean;
  /** Undefined for the host's own. */
  readonly guest?: GuestTag | undefined;
}

export const MAX_TLB_SIZE = 4096n;

export const REPLACEMENT_POLICIES = ['lru', 'fifo', 'random'] as const;
export type ReplacementPolicy = (typeof REPLACEMENT_POLICIES)[number];

export interface TlbGeometry {
  readonly size: number;
  readonly ways: number;
  readonly policy: ReplacementPolicy;
  readonly seed: number;
}

/** `clock` ticks at each use, and orders the entries. `draws` is the position in the random sequence. */
export const TLB_COUNTERS = ['hits', 'misses', 'evictions', 'clock', 'draws'] as const;
export type TlbCounter = (typeof TLB_COUNTERS)[number];
const [HITS, MISSES, EVICTIONS, CLOCK, DRAWS] = [0, 1, 2, 3, 4] as const;

export function covers(entry: TlbTag, va: Va): boolean {
  return va >= entry.va && va - entry.va < entry.size;
}

function isSameGuest(a: GuestTag | undefined, b: GuestTag | undefined): boolean {
  return a === b || (a?.vmid === b?.vmid && a?.root === b?.root && a?.isDirect === b?.isDirect);
}

export function isVisible(entry: TlbTag, asid: number, guest?: GuestTag): boolean {
  return (entry.global || entry.asid === asid) && isSameGuest(entry.guest, guest);
}

/** A hash of the seed and a counter, so that the whole random state is one number. */
export function randomWay(seed: number, draws: number, ways: number): number {
  let hash = Math.imul(seed, 0x9e3779b9) + draws;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) % ways;
}

/** The numbers of 4 KiB pages fit a double exactly, even for 64-bit addresses. Smaller pages share one. */
const pageNumber = (va: Va) => Number(va >> 12n);

/** The entries, and beside them the pages that each covers as plain numbers, which a lookup compares much faster than `bigint`s. */
class Slots<Entry extends TlbTag> extends Cells<Entry | undefined> {
  readonly firstPages = new Float64Array(this.all.length);
  readonly endPages = new Float64Array(this.all.length);

  override swap(slot: number, entry: Entry | undefined): Entry | undefined {
    const first = entry ? pageNumber(entry.va) : 0;
    this.firstPages[slot] = first;
    this.endPages[slot] = entry ? first + Math.ceil(Number(entry.size) / 4096) : 0;
    return super.swap(slot, entry);
  }
}

/** A set-associative cache of translations. The page number, at the entry's own page size, picks the set. */
export class Tlb<Entry extends TlbTag = TlbTag> {
  private readonly slots: Slots<Entry>;
  /** The clock at each slot's last use (LRU) or at its fill (FIFO). */
  private readonly ages: Cells<number>;
  private readonly counters: Cells<number>;
  private lastHit = 0;
  /** Told of each invalidation, for what else the MMU caches. */
  onDrop: ((doomed: (entry: TlbTag) => boolean) => void) | undefined;

  constructor(
    journal: Journal,
    readonly geometry: TlbGeometry,
  ) {
    this.slots = new Slots<Entry>(journal, geometry.size, undefined);
    this.ages = new Cells(journal, geometry.size, 0);
    this.counters = new Cells(journal, TLB_COUNTERS.length, 0);
  }

  /** Grows with every change of an entry. */
  get revision(): number {
    return this.slots.revision;
  }

  /** Indexed by slot. */
  get entries(): readonly (Entry | undefined)[] {
    return this.slots.all;
  }

  /** The slots in use, with their entries. */
  used(): { slot: number; entry: Entry }[] {
    return this.entries.flatMap((entry, slot) => (entry ? [{ slot, entry }] : []));
  }

  /** The first slot that matches, or -1. */
  find(va: Va, asid: number, guest?: GuestTag): number {
    const { all, firstPages, endPages } = this.slots;
    const page = pageNumber(va);
    for (let slot = 0; slot < all.length; slot++) {
      if (page >= (endPages[slot] ?? 0) || page < (firstPages[slot] ?? 0)) continue;
      const entry = all[slot];
      if (entry && isVisible(entry, asid, guest) && (entry.size >= 4096n || covers(entry, va))) return slot;
    }
    return -1;
  }

  countHit(slot: number, times = 1): void {
    this.lastHit = slot;
    this.tick(HITS, times);
    if (this.geometry.policy === 'lru') this.ages.set(slot, this.tick(CLOCK, times));
  }

  /** Counts the hit that has just happened as if it had happened `times` more. */
  repeatHit(times: number): void {
    this.countHit(this.lastHit, times);
  }

  countMiss(): void {
    this.tick(MISSES);
  }

  /** Where `entry` belongs: over an older copy of itself, in a free way, or else over the policy's victim. */
  chooseSlot(entry: TlbTag): { slot: number; victim?: Entry } {
    const { size, ways, policy } = this.geometry;
    const first = size === ways ? 0 : Number((entry.va / entry.size) % BigInt(size / ways)) * ways;
    const [{ all, firstPages }, ages, page] = [this.slots, this.ages.all, pageNumber(entry.va)];
    let free = -1;
    let oldest = first;
    for (let slot = first; slot < first + ways; slot++) {
      const held = all[slot];
      if (
        held &&
        firstPages[slot] === page &&
        held.va === entry.va &&
        isVisible(held, entry.asid, entry.guest)
      )
        return { slot };
      if (!held && free < 0) free = slot;
      if ((ages[slot] ?? 0) < (ages[oldest] ?? 0)) oldest = slot;
    }
    if (free >= 0) return { slot: free };
    const slot = policy === 'random' ? first + randomWay(this.geometry.seed, this.tick(DRAWS), ways) : oldest;
    return { slot, victim: this.slots.get(slot) };
  }

  evict(slot: number): void {
    this.slots.set(slot, undefined);
    this.tick(EVICTIONS);
  }

  fill(slot: number, entry: Entry): void {
    this.slots.set(slot, entry);
    this.ages.set(slot, this.tick(CLOCK));
  }

  /** Chooses a slot, evicts if it must, and fills. */
  insert(entry: Entry): void {
    const { slot, victim } = this.chooseSlot(entry);
    if (victim) this.evict(slot);
    this.fill(slot, entry);
  }

  /** A miss and a fill for each of `count` evenly spaced pages of one size, none of which is cached. */
  missEach(count: number, pageAt: (position: number) => Entry): void {
    const { size, policy } = this.geometry;
    // Once a round of fills has gone by, each further one takes the slots in the same order, and only the last is seen.
    const rounds = policy === 'random' ? 0 : Math.max(0, Math.floor(count / size) - 2);
    const skipped = rounds * size;
    this.tick(MISSES, count);
    for (let position = 0; position < Math.min(size, count); position++) this.insert(pageAt(position));
    this.tick(EVICTIONS, skipped);
    this.tick(CLOCK, skipped);
    for (let position = size + skipped; position < count; position++) this.insert(pageAt(position));
  }

  /** An invalidation. */
  drop(doomed: (entry: TlbTag) => boolean = () => true): void {
    this.discard(doomed);
    this.onDrop?.(doomed);
  }

  /** Removes entries for the MMU's own reasons. */
  discard(doomed: (entry: Entry) => boolean): void {
    for (const { slot, entry } of this.used()) if (doomed(entry)) this.slots.set(slot, undefined);
  }

  counter(name: TlbCounter): number {
    return this.counters.get(TLB_COUNTERS.indexOf(name));
  }

  setCounter(name: TlbCounter, value: number): void {
    this.counters.set(TLB_COUNTERS.indexOf(name), value);
  }

  age(slot: number): number {
    return this.ages.get(slot);
  }

  setAge(slot: number, age: number): void {
    this.ages.set(slot, age);
  }

  private tick(counter: number, times = 1): number {
    const value = this.counters.get(counter) + times;
    this.counters.set(counter, value);
    return value;
  }
}
