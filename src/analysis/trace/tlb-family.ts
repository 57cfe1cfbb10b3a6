// TLBs of many sizes, fed together. They evict as `core/tlb.ts` does, but share one lookup, and a hit in all of them costs little.
import { randomWay, type TlbGeometry } from '../../core/tlb.ts';
import { NONE, ResidentPages } from './resident-pages.ts';

const WORD = 2 ** 32;

class Member {
  misses = 0;
  draws = 0;
  /** Where it is one set under LRU, the next victim. */
  oldest = NONE;
  readonly sets: number;
  readonly slots: Int32Array;
  /** For each set, the ways in use, and the next victim under FIFO. */
  readonly used: Int32Array;
  readonly turns: Int32Array;

  constructor(readonly geometry: TlbGeometry) {
    this.sets = geometry.size / geometry.ways;
    this.slots = new Int32Array(geometry.size);
    this.used = new Int32Array(this.sets);
    this.turns = new Int32Array(this.sets);
  }
}

const lowestBit = (bits: number) => 31 - Math.clz32(bits & -bits);

export class TlbFamily {
  private readonly members: readonly Member[];
  private readonly pages: ResidentPages;
  /** For each page, a bit for each member that holds it, and for each whose `oldest` it is. */
  private readonly holders: Int32Array;
  private readonly oldestOf: Int32Array;
  private readonly lastUses: Float64Array;
  private readonly everyMember: number;
  private readonly shift: number;
  private clock = 0;
  private hasLast = false;
  private lastHigh = 0;
  private lastLow = 0;

  constructor(
    readonly pageSize: bigint,
    readonly geometries: readonly TlbGeometry[],
  ) {
    const capacity = geometries.reduce((sum, { size }) => sum + size, 1);
    this.members = geometries.map((geometry) => new Member(geometry));
    this.pages = new ResidentPages(capacity);
    this.holders = new Int32Array(capacity);
    this.oldestOf = new Int32Array(capacity);
    this.lastUses = new Float64Array(capacity);
    this.everyMember = 2 ** geometries.length - 1;
    this.shift = pageSize.toString(2).length - 1;
  }

  /** For each geometry, the accesses that missed on any of their pages. */
  get misses(): number[] {
    return this.members.map(({ misses }) => misses);
  }

  access(addressHigh: number, addressLow: number, size: number): void {
    const { shift } = this;
    const isWide = shift >= 32;
    let high = isWide ? 0 : (addressHigh >>> shift) | 0;
    let low = isWide
      ? (addressHigh >>> (shift - 32)) | 0
      : (addressLow >>> shift) | (addressHigh << (32 - shift));
    let missed = this.lookUp(high, low);
    for (let more = this.furtherPages(addressHigh, addressLow, size); more > 0; more--) {
      low = (low + 1) | 0;
      if (low === 0) high++;
      missed |= this.lookUp(high, low);
    }
    for (; missed !== 0; missed &= missed - 1) (this.members[lowestBit(missed)] as Member).misses++;
  }

  flush(): void {
    this.pages.clear((page) => {
      this.holders[page] = 0;
      this.oldestOf[page] = 0;
    });
    for (const { used, turns } of this.members) {
      used.fill(0);
      turns.fill(0);
    }
    this.hasLast = false;
  }

  private furtherPages(high: number, low: number, size: number): number {
    const { shift } = this;
    if (shift < 31) return ((low & ((1 << shift) - 1)) + size - 1) >>> shift;
    if ((low & 0x7fffffff) + size <= 0x80000000) return 0;
    const address = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
    return Number(((address % this.pageSize) + BigInt(size - 1)) / this.pageSize);
  }

  /** Returns a bit for each member that missed. */
  private lookUp(high: number, low: number): number {
    if (low === this.lastLow && high === this.lastHigh && this.hasLast) return 0;
    this.lastLow = low;
    this.lastHigh = high;
    this.hasLast = true;
    const page = this.pages.pageOf(high, low);
    if (this.oldestOf[page] !== 0) this.passOnOldest(page, this.oldestOf[page] as number);
    this.pages.touch(page);
    this.lastUses[page] = ++this.clock;
    const missed = this.everyMember & ~(this.holders[page] as number);
    for (let rest = missed; rest !== 0; rest &= rest - 1) this.fill(lowestBit(rest), page, high, low);
    this.holders[page] = this.everyMember;
    return missed;
  }

  /** One set under LRU holds just the newest pages, so its next victim is the page used next after this one. */
  private passOnOldest(page: number, members: number): void {
    const heir = this.pages.newer[page] as number;
    this.oldestOf[page] = (this.oldestOf[page] as number) & ~members;
    this.oldestOf[heir] = (this.oldestOf[heir] as number) | members;
    for (let rest = members; rest !== 0; rest &= rest - 1)
      (this.members[lowestBit(rest)] as Member).oldest = heir;
  }

  private fill(index: number, page: number, high: number, low: number): void {
    const member = this.members[index] as Member;
    const { sets, slots, used } = member;
    const { ways, policy } = member.geometry;
    const bit = 1 << index;
    const set = sets & (sets - 1) ? (high * (WORD % sets) + (low >>> 0)) % sets : low & (sets - 1);
    const count = used[set] as number;
    if (count < ways) used[set] = count + 1;
    if (sets > 1 || policy !== 'lru') {
      const slot = set * ways + (count < ways ? count : this.victimIn(member, set));
      if (count === ways) this.evict(slots[slot] as number, bit);
      slots[slot] = page;
    } else if (count === ways) {
      const victim = member.oldest;
      this.passOnOldest(victim, bit);
      this.evict(victim, bit);
    } else if (count === 0) {
      member.oldest = page;
      this.oldestOf[page] = (this.oldestOf[page] as number) | bit;
    }
  }

  private victimIn(member: Member, set: number): number {
    const { ways, policy, seed } = member.geometry;
    if (policy === 'random') return randomWay(seed, ++member.draws, ways);
    if (policy === 'fifo') {
      const way = member.turns[set] as number;
      member.turns[set] = way + 1 === ways ? 0 : way + 1;
      return way;
    }
    let victim = 0;
    let earliest = Number.POSITIVE_INFINITY;
    for (let way = 0; way < ways; way++) {
      const use = this.lastUses[member.slots[set * ways + way] as number] as number;
      if (use >= earliest) continue;
      earliest = use;
      victim = way;
    }
    return victim;
  }

  private evict(page: number, bit: number): void {
    const holders = (this.holders[page] as number) & ~bit;
    this.holders[page] = holders;
    if (holders === 0) this.pages.remove(page);
  }
}
