import { compareAddresses, mergeRanges, type Pa, partsWithin, type Range, rangeOf } from './address.ts';
import { Backing } from './backing.ts';

import type { Journal, Store } from './journal.ts';
import { BLOCK_SIZE, type MemorySource } from './memory-source.ts';
import { type ByteOrder, bytesOf, getWord, setWord, viewOf, type WordSize } from './word.ts';

const BLOCK_SHIFT = 12n;
const OFFSET_MASK = BigInt(BLOCK_SIZE - 1);
/** 64 MiB of unedited blocks; past that the cache starts again. */
const CACHED_BLOCKS = 16_384;
const ZEROS = new DataView(new ArrayBuffer(BLOCK_SIZE));

/** A journal key is one number, so it packs a write's offset and size. */
const keyOf = (offset: number, size: number) => (offset << 13) | size;
const offsetOf = (key: number) => key >> 13;
const sizeOf = (key: number) => key & 0x1fff;

class EditedBlock implements Store<bigint | Uint8Array> {
  readonly view = new DataView(new ArrayBuffer(BLOCK_SIZE));

  constructor(
    private readonly memory: PhysicalMemory,
    readonly base: Pa,
  ) {}

  swap(key: number, value: bigint | Uint8Array): bigint | Uint8Array {
    this.memory.writeCount++;
    if (typeof value !== 'bigint') {
      const span = new Uint8Array(this.view.buffer, offsetOf(key), value.length);
      const old = span.slice();
      span.set(value);
      return old;
    }
    const [{ byteOrder }, size] = [this.memory, sizeOf(key) as WordSize];
    const old = getWord(this.view, offsetOf(key), size, byteOrder);
    setWord(this.view, offsetOf(key), size, byteOrder, value);
    return old;
  }
}

/** Sparse physical memory: a copy-on-write layer over a backing that is never modified. */
export class PhysicalMemory {
  writeCount = 0;
  readonly backing: Backing;
  private readonly edited = new Map<number, EditedBlock>();
  private readonly cache = new Map<number, DataView>();
  private cachedSources: readonly MemorySource[] | undefined;
  /** Every copy ever made. One is reused, so that a replayed step and a redone edit meet in the same block. */
  private readonly copies = new Map<number, EditedBlock>();

  /** Lets the journal take a copy out of use: it would hide an older backing that an undo brings back. */
  private readonly editedStore: Store<EditedBlock> = {
    swap: (_key, block) => {
      const number = Number(block.base >> BLOCK_SHIFT);
      if (!this.edited.delete(number)) this.edited.set(number, block);
      return block;
    },
  };

  constructor(
    private readonly journal: Journal,
    readonly byteOrder: ByteOrder,
    ram: readonly Range[],
  ) {
    this.backing = new Backing(journal);
    this.backing.addRam(ram);
  }

  /** Grows with every change, so that what is derived from memory can be cached. */
  get revision(): number {
    return this.writeCount + this.backing.revision;
  }

  holds(pa: Pa, size: number): boolean {
    return this.backing.extent.holds(pa, size);
  }

  /** Undefined where there is no memory. */
  read(pa: Pa, size: WordSize): bigint | undefined {
    // Nearly every read lies in the largest range and in one block, and plain numbers tell that much faster.
    const at = Number(pa);
    const within = at % BLOCK_SIZE;
    if (this.backing.extent.surelyHolds(at, size) && within + size <= BLOCK_SIZE) {
      return getWord(this.blockNumbered((at - within) / BLOCK_SIZE), within, size, this.byteOrder);
    }
    if (!this.holds(pa, size)) return undefined;
    const offset = Number(pa & OFFSET_MASK);
    if (offset + size <= BLOCK_SIZE) return getWord(this.block(pa), offset, size, this.byteOrder);
    return getWord(viewOf(this.readBytes(pa, size)), 0, size, this.byteOrder);
  }

  /** Absent bytes read as zero here; `holds` tells them apart. */
  readBytes(pa: Pa, length: number): Uint8Array {
    // A scan goes past the cache, which it would only flush.
    const scanning = length > BLOCK_SIZE;
    const bytes = (scanning && this.backing.read(pa, length)) || new Uint8Array(length);
    for (let done = 0; done < length; ) {
      const at = pa + BigInt(done);
      const offset = Number(at & OFFSET_MASK);
      const count = Math.min(length - done, BLOCK_SIZE - offset);
      const view = scanning ? this.edited.get(Number(at >> BLOCK_SHIFT))?.view : this.block(at);
      if (view) bytes.set(new Uint8Array(view.buffer, view.byteOffset + offset, count), done);
      done += count;
    }
    return bytes;
  }

  /** As on a real bus, a write to where there is no memory is lost. */
  write(pa: Pa, size: WordSize, value: bigint): void {
    if (!this.holds(pa, size)) return;
    const offset = Number(pa & OFFSET_MASK);
    if (offset + size <= BLOCK_SIZE) this.journal.change(this.editable(pa), keyOf(offset, size), value);
    else this.writeBytes(pa, bytesOf(value, size, this.byteOrder));
  }

  writeBytes(pa: Pa, bytes: Uint8Array): void {
    for (const { start, end } of partsWithin(this.backing.ranges, rangeOf(pa, bytes.length))) {
      for (let at = start; at < end; at = (at | OFFSET_MASK) + 1n) {
        const [offset, from] = [Number(at & OFFSET_MASK), Number(at - pa)];
        const length = Math.min(BLOCK_SIZE - offset, Number(end - at));
        const copy = new Uint8Array(bytes.subarray(from, from + length));
        this.journal.change(this.editable(at), keyOf(offset, length), copy);
      }
    }
  }

  /** Asks a remote source for all of `ranges` at once, before they are read one by one. */
  require(ranges: readonly Range[]): void {
    for (const source of this.backing.sources) source.require?.(ranges);
  }

  /** Lays a source over everything, earlier edits included. */
  addSource(source: MemorySource): void {
    this.backing.addSource(source);
    for (const block of this.editedRanges()) {
      for (const part of partsWithin(source.ranges, block)) {
        const bytes = new Uint8Array(Number(part.end - part.start));
        source.read(part.start, bytes);
        this.writeBytes(part.start, bytes);
      }
    }
  }

  /** The blocks that have been written to, ascending. */
  editedRanges(): Range[] {
    const bases = [...this.edited.values()].map((block) => block.base).sort(compareAddresses);
    return bases.map((base) => rangeOf(base, BLOCK_SIZE));
  }

  /** The memory that may hold something other than zeros. */
  occupiedRanges(): Range[] {
    const edits = this.editedRanges().flatMap((block) => partsWithin(this.backing.ranges, block));
    return mergeRanges([...edits, ...this.backing.sources.flatMap((source) => source.ranges)]);
  }

  *writesBetween(fromMark: number, toMark: number): Iterable<Range> {
    for (const { store, key } of this.journal.changesBetween(fromMark, toMark)) {
      if (store instanceof EditedBlock) yield rangeOf(store.base + BigInt(offsetOf(key)), sizeOf(key));
    }
  }

  private block(pa: Pa): DataView {
    return this.blockNumbered(Number(pa >> BLOCK_SHIFT));
  }

  private blockNumbered(number: number): DataView {
    return this.edited.get(number)?.view ?? this.uneditedBlock(number);
  }

  private uneditedBlock(number: number): DataView {
    const { backing, cache } = this;
    if (backing.sources.length === 0) return ZEROS;
    if (backing.sources !== this.cachedSources || cache.size > CACHED_BLOCKS) cache.clear();
    this.cachedSources = backing.sources;
    let view = cache.get(number);
    if (!view) {
      const bytes = backing.read(BigInt(number) << BLOCK_SHIFT, BLOCK_SIZE);
      view = bytes ? viewOf(bytes) : ZEROS;
      cache.set(number, view);
    }
    return view;
  }

  private editable(pa: Pa): EditedBlock {
    const number = Number(pa >> BLOCK_SHIFT);
    const existing = this.edited.get(number);
    if (existing) return existing;
    const base = pa & ~OFFSET_MASK;
    const bytes = this.readBytes(base, BLOCK_SIZE);
    const block = this.copies.get(number) ?? new EditedBlock(this, base);
    new Uint8Array(block.view.buffer).set(bytes);
    this.copies.set(number, block);
    this.journal.change(this.editedStore, 0, block);
    return block;
  }
}
