// Which addresses are worth decoding as roots, by what the census says of their entries' targets.
import { LEAF, type RootMode } from '../../arch/contract/root-mode.ts';
import type { Level } from '../../arch/radix/level.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { BLOCK_SIZE } from '../../core/memory-source.ts';
import { tableSize } from '../../core/table-format.ts';
import { viewOf } from '../../core/word.ts';
import { type Census, FLAWS_PER_TABLE, OTHER, UPPER, VACANT } from './census.ts';

export class Sieve {
  private readonly size: number;
  private readonly childSize: number;
  private readonly hasUpperChildren: boolean;

  constructor(
    private readonly memory: PhysicalMemory,
    private readonly census: Census,
    mode: RootMode,
  ) {
    const [top, below] = mode.treeAt(0n).levels as [Level, Level];
    this.size = tableSize(top);
    this.childSize = tableSize(below);
    this.hasUpperChildren = below.height > 0;
  }

  /** A root is aligned to its size. */
  places(): Set<number> {
    const { census, size } = this;
    const within =
      size < BLOCK_SIZE ? [...census.upperBlocks, ...census.smallRootEntries()] : census.upperBlocks;
    return new Set(within.map((address) => address - (address % size)));
  }

  passes(address: number): boolean {
    const { census, size } = this;
    const { glance } = census;
    const isSmall = size < BLOCK_SIZE;
    for (let at = 0; at < size && !isSmall; at += BLOCK_SIZE)
      if (census.kindAt(address + at) === OTHER) return false;
    const view = viewOf(this.memory.readBytes(BigInt(address), size));
    let [sound, flaws] = [0, 0];
    for (let at = 0; at < size; at += glance.entrySize) {
      const low = view.getInt32(at, true);
      if (!(low & (glance.validBits ?? 1))) {
        if (isSmall && low) return false;
        continue;
      }
      const target = glance.read(low, glance.entrySize === 8 ? view.getInt32(at + 4, true) : 0);
      const kind = target === LEAF ? UPPER : this.kindOfChild(target);
      if (kind === UPPER) sound++;
      else if (kind === OTHER && ++flaws > (isSmall ? 0 : FLAWS_PER_TABLE + sound)) return false;
    }
    return sound > 0;
  }

  /** `UPPER` if it may be a table of the level below the root. */
  private kindOfChild(address: number): number {
    if (address < 0 || address % this.childSize !== 0) return OTHER;
    let kind = VACANT;
    for (let at = 0; at < this.childSize; at += BLOCK_SIZE)
      kind = Math.max(kind, this.census.kindAt(address + at));
    return kind === OTHER && !this.hasUpperChildren ? UPPER : kind;
  }
}
