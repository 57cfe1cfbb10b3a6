// makedumpfile's flattened form, made for pipes: after a header, records that each say where their bytes belong.
import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { ELF_MAGIC } from './elf-core.ts';
import { KDUMP_MAGIC } from './kdump-header.ts';

const MAGIC = 'makedumpfile\0';
const [HEADER_SIZE, RECORD_HEADER_SIZE] = [4096, 16];
const END = -1;
const RECORDS_AT_A_TIME = 4096;

/** `start` to `end` of the dump lie at `from` in the flattened file. */
interface Piece {
  readonly start: number;
  readonly end: number;
  readonly from: number;
}

export function isFlattened(bytes: Bytes): boolean {
  return slice(bytes, 0, MAGIC.length).toString('latin1') === MAGIC;
}

/** The file that `makedumpfile -R` would write. What no record covers reads as zeros. */
class Rearranged implements Bytes {
  /** Ascending and disjoint. */
  private readonly pieces: Piece[] = [];

  constructor(private readonly flat: Bytes) {}

  get size(): number {
    return this.pieces.at(-1)?.end ?? 0;
  }

  /** A later record overwrites an earlier one. */
  add(piece: Piece): void {
    const covered = this.within(piece.start, piece.end);
    const [first, last] = [covered[0], covered.at(-1)];
    const before = first && first.start < piece.start ? [{ ...first, end: piece.start }] : [];
    const after =
      last && last.end > piece.end
        ? [{ ...last, start: piece.end, from: last.from + piece.end - last.start }]
        : [];
    this.pieces.splice(this.firstEndingAfter(piece.start), covered.length, ...before, piece, ...after);
  }

  holds(offset: number, length: number): boolean {
    let reached = offset;
    for (const { start, end } of this.within(offset, offset + length)) if (start <= reached) reached = end;
    return reached >= offset + length;
  }

  read(offset: number, into: Uint8Array): void {
    into.fill(0);
    for (const { start, end, from } of this.within(offset, offset + into.length)) {
      const first = Math.max(start, offset);
      this.flat.read(from + first - start, into.subarray(first - offset, end - offset));
    }
  }

  close(): void {
    this.flat.close();
  }

  private within(start: number, end: number): Piece[] {
    const first = this.firstEndingAfter(start);
    let last = first;
    while ((this.pieces[last]?.start ?? end) < end) last++;
    return this.pieces.slice(first, last);
  }

  private firstEndingAfter(offset: number): number {
    let [low, high] = [0, this.pieces.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.pieces[middle]?.end ?? 0) > offset) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

/** Yields the share that it has indexed. A file that is cut short is kept as far as it goes. */
export function* unflatten(flat: Bytes, name: string): Generator<number, Bytes, void> {
  const dump = new Rearranged(flat);
  for (let at = HEADER_SIZE, count = 1; at + RECORD_HEADER_SIZE <= flat.size; count++) {
    const header = slice(flat, at, RECORD_HEADER_SIZE);
    const [start, size] = [Number(header.readBigInt64BE(0)), Number(header.readBigInt64BE(8))];
    if (start === END) break;
    if (start < 0 || size <= 0 || !Number.isSafeInteger(start + size))
      throw new InputError(
        `${name} is a corrupt flattened kdump file: the record at offset ${hex(at)} makes no sense`,
        'copy it again, in binary mode',
      );
    const from = at + RECORD_HEADER_SIZE;
    if (from < flat.size) dump.add({ start, end: start + Math.min(size, flat.size - from), from });
    at = from + size;
    if (count % RECORDS_AT_A_TIME === 0) yield Math.min(1, at / flat.size);
  }
  const magic = slice(dump, 0, 8).toString('latin1');
  if (magic === KDUMP_MAGIC || magic.startsWith(ELF_MAGIC)) return dump;
  throw new InputError(`${name} is a flattened kdump file that lacks its header`, 'dump or copy it again');
}
