/** Data that does not follow its format. */
export class Damaged extends Error {}

/** Reads the encodings of ELF and DWARF in turn. Reading past the end throws `Damaged`. */
export class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
    readonly isLittle = true,
  ) {}

  get isAtEnd(): boolean {
    return this.at >= this.bytes.length;
  }

  /** Returns where it was. */
  skip(count: number): number {
    const { at } = this;
    if (!(at >= 0 && count >= 0 && at + count <= this.bytes.length)) throw new Damaged('it ends too early');
    this.at += count;
    return at;
  }

  /** A cursor over the next `count` bytes, with the same offsets. This one goes on after them. */
  part(count: number): Cursor {
    const start = this.skip(count);
    return new Cursor(this.bytes.subarray(0, this.at), start, this.isLittle);
  }

  byte(): number {
    return this.bytes[this.skip(1)] ?? 0;
  }

  /** A size, an offset or an index. */
  number(size: number): number {
    if (size === 8) return Number(this.word(8));
    if (size < 1 || size > 4) throw new Damaged(`it has a field of ${size} bytes`);
    const at = this.skip(size);
    return this.isLittle ? this.bytes.readUIntLE(at, size) : this.bytes.readUIntBE(at, size);
  }

  word(size: number): bigint {
    if (size !== 8) return BigInt(this.number(size));
    const at = this.skip(8);
    return this.isLittle ? this.bytes.readBigUInt64LE(at) : this.bytes.readBigUInt64BE(at);
  }

  /** Exact up to 2^53. */
  uleb(): number {
    return this.leb(false);
  }

  sleb(): number {
    return this.leb(true);
  }

  private leb(isSigned: boolean): number {
    for (let value = 0, weight = 1; weight < 2 ** 140; weight *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return isSigned && byte & 0x40 ? value - weight * 128 : value;
    }
    throw new Damaged('it has a number without an end');
  }

  string(): string {
    const start = this.skip(this.bytes.indexOf(0, this.at) + 1 - this.at || -1);
    return this.bytes.toString('utf8', start, this.at - 1);
  }
}

const LONGEST_NAME = 4096;

/** From a table of strings. Undefined if there is none at that offset. */
export function stringAt(table: Buffer | undefined, offset: number): string | undefined {
  if (!table || !(offset >= 0 && offset < table.length)) return undefined;
  const rest = table.subarray(offset, offset + LONGEST_NAME);
  const end = rest.indexOf(0);
  return rest.toString('utf8', 0, end < 0 ? undefined : end);
}
