/** Anything that the journal can change. `swap` stores a value and returns the one it replaced. */
export interface Store<Value> {
  swap(key: number, value: Value): Value;
  /** Each key names a value of its own, which a later swap replaces whole. */
  readonly hasCells?: boolean;
}

const FIRST_CAPACITY = 256;

/**
 * The record of every change to a machine. A mark is a point in its time.
 *
 * Changes live in a ring of parallel arrays, so that a long sweep allocates nothing here. Each holds
 * the value that its store does not: undoing and redoing are the same swap.
 */
export class Journal {
  private stores = new Array<Store<unknown> | undefined>(FIRST_CAPACITY).fill(undefined);
  private keys = new Int32Array(FIRST_CAPACITY);
  private values = new Array<unknown>(FIRST_CAPACITY).fill(undefined);
  private oldest = 0;
  private next = 0;
  private held = Number.POSITIVE_INFINITY;

  get mark(): number {
    return this.next;
  }

  change<Value>(store: Store<Value>, key: number, value: Value): void {
    if (this.next - this.oldest === this.keys.length) this.grow();
    const index = this.indexOf(this.next++);
    this.stores[index] = store;
    this.keys[index] = key;
    this.values[index] = store.swap(key, value);
  }

  undoTo(mark: number): void {
    const reachable = Math.max(mark, this.oldest);
    while (this.next > reachable) this.swap(--this.next);
  }

  /** Makes undone changes again. It is valid until a new change takes their place. */
  redoTo(mark: number): void {
    while (this.next < mark) this.swap(this.next++);
  }

  forgetBefore(mark: number): void {
    this.oldest = Math.min(mark, this.held);
  }

  /** Forgets no change from now on, until the function that it returns is called. */
  hold(): () => void {
    const outer = this.held;
    this.held = Math.min(outer, this.next);
    return () => {
      this.held = outer;
    };
  }

  /**
   * Keeps only the first change to each cell since `mark`, which is all that undoing back to it needs.
   * The values in between can then be collected while they are young, which is far cheaper.
   */
  condenseSince(mark: number): void {
    const seen = new Map<Store<unknown> | undefined, boolean[]>();
    const end = this.next;
    this.next = mark;
    for (let position = mark; position < end; position++) {
      const from = this.indexOf(position);
      const [store, key] = [this.stores[from], this.keys[from] ?? 0];
      if (store?.hasCells) {
        const keys = seen.get(store) ?? [];
        if (keys[key]) continue;
        keys[key] = true;
        seen.set(store, keys);
      }
      const to = this.indexOf(this.next++);
      this.stores[to] = store;
      this.keys[to] = key;
      this.values[to] = this.values[from];
    }
  }

  /** Runs `experiment` and undoes whatever it changed. */
  tryOut<Result>(experiment: () => Result): Result {
    const mark = this.mark;
    try {
      return experiment();
    } finally {
      this.undoTo(mark);
    }
  }

  *changesBetween(from: number, to: number): Iterable<{ store: unknown; key: number }> {
    for (let position = Math.max(from, this.oldest); position < to; position++) {
      const index = this.indexOf(position);
      yield { store: this.stores[index], key: this.keys[index] ?? 0 };
    }
  }

  private indexOf(position: number): number {
    return position & (this.keys.length - 1);
  }

  private swap(position: number): void {
    const index = this.indexOf(position);
    this.values[index] = this.stores[index]?.swap(this.keys[index] ?? 0, this.values[index]);
  }

  /** Two copies of a full ring, end to end, hold every change at its index in the larger ring. */
  private grow(): void {
    const keys = new Int32Array(this.keys.length * 2);
    keys.set(this.keys);
    keys.set(this.keys, this.keys.length);
    this.keys = keys;
    this.stores = this.stores.concat(this.stores);
    this.values = this.values.concat(this.values);
  }
}
