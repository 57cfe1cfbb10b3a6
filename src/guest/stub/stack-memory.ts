import type { ReadWord } from '../../arch/contract/calling-convention.ts';
import { alignDown, type Va } from '../../core/address.ts';
import { NotFetched } from '../../core/memory-source.ts';
import { getWord, viewOf } from '../../core/word.ts';

/** It divides a page, so that a read never fails for a neighbouring page. */
const BLOCK = 512n;

/** The virtual memory that a backtrace reads at one stop. */
export class StackMemory {
  private readonly blocks = new Map<Va, DataView | undefined>();
  private readonly used = new Set<Va>();

  constructor(private readonly readVirtual: (va: Va, size: bigint) => Promise<Buffer | undefined>) {}

  /** It may throw `NotFetched`. */
  readonly read: ReadWord = (va, size) => {
    if (va < 0n || va >> 64n) return undefined;
    const base = alignDown(va, BLOCK);
    this.used.add(base);
    if (!this.blocks.has(base)) throw new NotFetched(() => this.fetch(base));
    const block = this.blocks.get(base);
    const offset = Number(va - base);
    return block && offset + size <= block.byteLength ? getWord(block, offset, size, 'little') : undefined;
  };

  /** Fetches what was read at an earlier stop. In a loop that is all it takes, and it costs no round trip of its own. */
  async fetchLike(earlier: StackMemory | undefined): Promise<void> {
    await Promise.all([...(earlier?.used ?? [])].map((base) => this.fetch(base)));
  }

  private async fetch(base: Va): Promise<void> {
    const bytes = await this.readVirtual(base, BLOCK);
    this.blocks.set(base, bytes && viewOf(bytes));
  }
}
