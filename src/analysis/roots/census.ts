// The one pass over all of memory. It keeps to plain numbers, to run at the speed of a search.
import { FLAWED, type Glance, LEAF } from '../../arch/contract/root-mode.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { BLOCK_SIZE } from '../../core/memory-source.ts';
import { viewOf } from '../../core/word.ts';
import { chunksOf } from '../scan.ts';
import { isPause, type Work } from '../work.ts';

/** A block has no valid entry, could be a table above the last level, or is anything else. */
export const [VACANT, UPPER, OTHER] = [0, 1, 2];

/** A real table may have a few flaws, as its author is debugging it. Data has them everywhere. */
export const FLAWS_PER_TABLE = 2;
const STRAYS_PER_BLOCK = 96;
const BLOCKS_PER_GROUP = 4096;
const ZERO_BLOCK = Buffer.alloc(BLOCK_SIZE);

/** One byte over and over, as allocators fill free pages. */
export const isFiller = (word: number) => word === Math.imul(word & 0xff, 0x0101_0101);

/** What each block of memory looks like, to one way of reading entries. */
export class Census {
  upperBlocks: number[] = [];
  private tangled: ReadonlySet<number> = new Set();
  private readonly kinds = new Map<number, Uint8Array>();
  /** Pairs of an entry's address and its target. */
  private readonly loosePointers: number[] = [];
  private smallEntries: number[] | undefined;

  constructor(
    readonly glance: Glance,
    private readonly memoryStart: number,
    private readonly memoryEnd: number,
  ) {}

  kindAt(address: number): number {
    const block = Math.floor(address / BLOCK_SIZE);
    return this.kinds.get(Math.floor(block / BLOCKS_PER_GROUP))?.[block % BLOCKS_PER_GROUP] ?? VACANT;
  }

  isTangled(address: number): boolean {
    return this.tangled.has(address - (address % BLOCK_SIZE));
  }

  /** These only looked like upper tables. */
  ruleOut(tangled: ReadonlySet<number>): void {
    this.tangled = tangled;
    this.upperBlocks = this.upperBlocks.filter((block) => !tangled.has(block));
    for (const block of tangled) this.setKind(block, OTHER);
  }

  /** The entries, anywhere in a block, that could lead from a small root to an upper table. Asked once the census is complete. */
  smallRootEntries(): number[] {
    if (this.smallEntries) return this.smallEntries;
    const pairs = this.loosePointers;
    this.smallEntries = [];
    for (let at = 0; at < pairs.length; at += 2)
      if (this.kindAt(pairs[at + 1] as number) === UPPER) this.smallEntries.push(pairs[at] as number);
    return this.smallEntries;
  }

  add(address: number, view: DataView, offset: number): void {
    const kind = this.kindOf(view, offset);
    if (kind === VACANT) return;
    if (kind === UPPER) this.upperBlocks.push(address);
    this.setKind(address, kind);
    if (this.glance.clearInSmallRoot) this.notePointers(address, view, offset, this.glance.clearInSmallRoot);
  }

  private setKind(address: number, kind: number): void {
    const block = address / BLOCK_SIZE;
    const group = Math.floor(block / BLOCKS_PER_GROUP);
    const kinds = this.kinds.get(group) ?? new Uint8Array(BLOCKS_PER_GROUP);
    kinds[block % BLOCKS_PER_GROUP] = kind;
    this.kinds.set(group, kinds);
  }

  private isInMemory(address: number): boolean {
    return address >= this.memoryStart && address < this.memoryEnd;
  }

  private kindOf(view: DataView, offset: number): number {
    const { glance } = this;
    const { entrySize, validBits = 1 } = glance;
    let [sound, flaws, strays, lastStray] = [0, 0, 0, 0];
    for (let at = offset; at < offset + BLOCK_SIZE; at += entrySize) {
      const low = view.getInt32(at, true);
      if (low & validBits) {
        const high = entrySize === 8 ? view.getInt32(at + 4, true) : 0;
        const target = isFiller(low) ? FLAWED : glance.read(low, high);
        if (target === LEAF || this.isInMemory(target)) sound++;
        else if (++flaws > FLAWS_PER_TABLE) return OTHER;
      } else if (low >>> 12 && low !== lastStray) {
        if (++strays > STRAYS_PER_BLOCK) return OTHER;
        lastStray = low;
      }
    }
    if (sound === 0) return flaws === 0 ? VACANT : OTHER;
    return strays > 4 * sound ? OTHER : UPPER;
  }

  private notePointers(address: number, view: DataView, offset: number, clearBits: number): void {
    const highest = Math.floor(this.memoryEnd / 2 ** 32);
    for (let at = offset; at < offset + BLOCK_SIZE; at += 8) {
      const high = view.getInt32(at + 4, true);
      if ((high & 0xf_ffff) > highest) continue;
      const low = view.getInt32(at, true);
      if ((low & (clearBits | 1)) !== 1) continue;
      const target = this.glance.read(low, high);
      if (target > 0 && this.isInMemory(target)) this.loosePointers.push(address + at - offset, target);
    }
  }
}

export function* takeCensus(memory: PhysicalMemory, glances: readonly Glance[]): Work<Census[]> {
  const { ranges } = memory.backing;
  const [start, end] = [Number(ranges[0]?.start ?? 0), Number(ranges.at(-1)?.end ?? 0)];
  const censuses = glances.map((glance) => new Census(glance, start, end));
  for (const chunk of chunksOf(memory, memory.occupiedRanges(), 'looking for roots')) {
    if (isPause(chunk)) {
      yield chunk;
      continue;
    }
    const [view, base] = [viewOf(chunk.bytes), Number(chunk.pa)];
    for (let at = Number(-chunk.pa & 0xfffn); at + BLOCK_SIZE <= view.byteLength; at += BLOCK_SIZE) {
      if (view.getInt32(at) === 0 && ZERO_BLOCK.compare(chunk.bytes, at, at + BLOCK_SIZE) === 0) continue;
      for (const census of censuses) census.add(base + at, view, at);
    }
  }
  return censuses;
}
