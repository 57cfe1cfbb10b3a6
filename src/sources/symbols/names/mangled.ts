/** A name that breaks its scheme, or uses a part of it that is not read. */
export class Unreadable extends Error {}

/** References back into a name can make a short one take very long, or grow very large. */
const [MOST_STEPS, LONGEST_PART] = [1000, 4096];

/** A position in a mangled name. */
export class Mangled {
  at = 0;
  #steps = 0;

  constructor(readonly text: string) {}

  get next(): string {
    return this.text.charAt(this.at);
  }

  take(count = 1): string {
    if (this.at + count > this.text.length) throw new Unreadable();
    this.at += count;
    return this.text.slice(this.at - count, this.at);
  }

  accept(prefix: string): boolean {
    const found = this.text.startsWith(prefix, this.at);
    if (found) this.at += prefix.length;
    return found;
  }

  /** `pattern` starts with `^`. */
  match(pattern: RegExp): string | undefined {
    const found = pattern.exec(this.text.slice(this.at))?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  /** Items up to an `E`. */
  list(item: () => string): string[] {
    const items: string[] = [];
    while (!this.accept('E')) items.push(this.part(item));
    return items;
  }

  /** Every recursion goes through here. */
  part(read: () => string): string {
    if (++this.#steps > MOST_STEPS) throw new Unreadable();
    const text = read();
    if (text.length > LONGEST_PART) throw new Unreadable();
    return text;
  }
}

export function known<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Unreadable();
  return value;
}
