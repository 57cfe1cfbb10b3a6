import { compareAddresses, mergeRanges, type Pa, type Range, rangeOf } from './address.ts';
import { Backing, partsWithin } from './backing.ts';
import { Cell } from './cells.ts';
import type { Journal, Store } from './journal.ts';
import { BLOCK_SIZE, type MemorySource } from './memory-source.ts';
import { type ByteOrder, bytesOf, getWord, setWord, viewOf, type WordSize } from './word.ts';

const BLOCK_SHIFT = 12n;
const OFFSET_MASK = BigInt(BLOCK_SIZE - 1);
/** 64 MiB of unedited blocks; past that the cache starts again. */
const CACHED_BLOCKS = 16_384;
const ZEROS = new DataView(new ArrayBuffer(BLOCK_SIZE));

/** A journal key is one number, so it packs a write's offset and size. */
const keyOf = (offset: number, size: WordSize) => (offset << 4) | size;
const offsetOf = (key: number) => key >> 4;
const sizeOf = (key: number) => (key & 0xf) as WordSize;

class EditedBlock implements Store<bigint> {
  readonly view = new DataView(new ArrayBuffer(BLOCK_SIZE));

  constructor(
    private readonly memory: PhysicalMemory,
    readonly base: Pa,
  ) {}

  swap(key: number, value: bigint): bigint {
    const { byteOrder } = this.memory;
    const old = getWord(this.view, offsetOf(key), sizeOf(key), byteOrder);
    setWord(this.view, offsetOf(key), sizeOf(key), byteOrder, value);
    this.memory.writeCount++;
    return old;
  }
}

/** Sparse physical memory: a copy-on-write layer over a backing that is never modified. */
export class PhysicalMemory {
  writeCount = 0;
  private readonly backingCell: Cell<Backing>;
  private readonly edited = new Map<number, EditedBlock>();
  private readonly cache = new Map<number, DataView>();
  private cachedBacking: Backing | undefined;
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
    this.backingCell = new Cell(journal, new Backing(mergeRanges(ram)));
  }

  get backing(): Backing {
    return this.backingCell.value;
  }

  /** Grows with every change, so that what is derived from memory can be cached. */
  get revision(): number {
    return this.writeCount + this.backingCell.revision;
  }

  holds(pa: Pa, size: number): boolean {
    return this.backing.holds(pa, size);
  }

  /** Undefined where there is no memory. */
  read(pa: Pa, size: WordSize): bigint | undefined {
    // Nearly every read lies in the largest range and in one block, and plain numbers tell that much faster.
    const at = Number(pa);
    const within = at % BLOCK_SIZE;
    if (this.backing.surelyHolds(at, size) && within + size <= BLOCK_SIZE) {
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
    for (const [index, byte] of bytes.entries()) this.write(pa + BigInt(index), 1, BigInt(byte));
  }

  /** Asks a remote source for all of `ranges` at once, before they are read one by one. */
  require(ranges: readonly Range[]): void {
    for (const source of this.backing.sources) source.require?.(ranges);
  }

  setRam(ram: readonly Range[]): void {
    this.backingCell.value = this.backing.withRam(ram);
  }

  /** Lays a source over everything, earlier edits included. */
  addSource(source: MemorySource): void {
    this.backingCell.value = this.backing.withSource(source);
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
    if (backing !== this.cachedBacking || cache.size > CACHED_BLOCKS) cache.clear();
    this.cachedBacking = backing;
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
