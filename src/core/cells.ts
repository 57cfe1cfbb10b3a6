import type { Journal, Store } from './journal.ts';

/** A fixed number of values that change only through the journal. */
export class Cells<Value> implements Store<Value> {
  /** Grows with every change, an undo included, so that what is derived from the cells can be cached. */
  revision = 0;
  readonly hasCells = true;
  private readonly values: Value[];

  constructor(
    private readonly journal: Journal,
    count: number,
    initial: Value,
  ) {
    this.values = new Array<Value>(count).fill(initial);
  }

  get all(): readonly Value[] {
    return this.values;
  }

  get(index: number): Value {
    return this.values[index] as Value;
  }

  set(index: number, value: Value): void {
    if (value !== this.values[index]) this.journal.change(this, index, value);
  }

  swap(index: number, value: Value): Value {
    const old = this.get(index);
    this.values[index] = value;
    this.revision++;
    return old;
  }
}

/** One value that changes only through the journal. */
export class Cell<Value> extends Cells<Value> {
  constructor(journal: Journal, initial: Value) {
    super(journal, 1, initial);
  }

  get value(): Value {
    return this.get(0);
  }

  set value(value: Value) {
    this.set(0, value);
  }
}
