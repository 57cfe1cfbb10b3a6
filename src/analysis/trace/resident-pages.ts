export const NONE = -1;

/** The pages that some TLB holds, in the order of their use. Each has a small number, which is reused, so memory stays flat. */
export class ResidentPages {
  /** For each page, the one used next after it. */
  readonly newer: Int32Array;
  private readonly older: Int32Array;
  private readonly highs: Int32Array;
  private readonly lows: Int32Array;
  private readonly chain: Int32Array;
  private readonly buckets: Int32Array;
  private readonly shift: number;
  private readonly free: number[];
  private newest = NONE;

  constructor(capacity: number) {
    this.newer = new Int32Array(capacity);
    this.older = new Int32Array(capacity);
    this.highs = new Int32Array(capacity);
    this.lows = new Int32Array(capacity);
    this.chain = new Int32Array(capacity);
    this.shift = Math.clz32(capacity) - 1;
    this.buckets = new Int32Array(2 ** (32 - this.shift)).fill(NONE);
    this.free = Array.from({ length: capacity }, (_, page) => page);
  }

  /** The page whose number has these halves. A new one has no place in the order until it is touched. */
  pageOf(high: number, low: number): number {
    const bucket = this.bucketOf(high, low);
    const first = this.buckets[bucket] as number;
    for (let page = first; page !== NONE; page = this.chain[page] as number)
      if (this.lows[page] === low && this.highs[page] === high) return page;
    const page = this.free.pop() as number;
    this.highs[page] = high;
    this.lows[page] = low;
    this.chain[page] = first;
    this.buckets[bucket] = page;
    this.newer[page] = NONE;
    this.older[page] = NONE;
    return page;
  }

  touch(page: number): void {
    this.unlink(page);
    this.older[page] = this.newest;
    this.newer[page] = NONE;
    if (this.newest !== NONE) this.newer[this.newest] = page;
    this.newest = page;
  }

  remove(page: number): void {
    const { buckets, chain } = this;
    const bucket = this.bucketOf(this.highs[page] as number, this.lows[page] as number);
    let before = buckets[bucket] as number;
    if (before === page) buckets[bucket] = chain[page] as number;
    else {
      while (chain[before] !== page) before = chain[before] as number;
      chain[before] = chain[page] as number;
    }
    this.unlink(page);
    this.free.push(page);
  }

  /** Removes them all, newest first. */
  clear(onEach: (page: number) => void): void {
    while (this.newest !== NONE) {
      onEach(this.newest);
      this.remove(this.newest);
    }
  }

  private unlink(page: number): void {
    const newer = this.newer[page] as number;
    const older = this.older[page] as number;
    if (older !== NONE) this.newer[older] = newer;
    if (newer !== NONE) this.older[newer] = older;
    if (page === this.newest) this.newest = older;
  }

  private bucketOf(high: number, low: number): number {
    return Math.imul(low ^ Math.imul(high, 0x85ebca6b), 0x9e3779b9) >>> this.shift;
  }
}
