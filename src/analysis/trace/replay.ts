import type { Mmu } from '../../arch/contract/mmu.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import type { TraceSink } from '../../sources/traces/trace-lines.ts';
import { TlbFamily } from './tlb-family.ts';

const LARGEST_PLOTTED = 1024;
/** Small pages in a large one, on a machine without a second level. */
const USUAL_RATIO = 512n;

export type CurvePoint = {
  readonly entries: number;
  readonly ways: number;
  readonly pageSize: bigint;
  readonly misses: number;
  readonly missRate: number;
};

/** The machine's own, and those with twice as many entries each time and sets no larger. */
function geometriesLike(own: TlbGeometry): TlbGeometry[] {
  const ways = own.ways === own.size ? Number.POSITIVE_INFINITY : own.ways;
  const sizes = new Set([own.size]);
  for (let size = 1; size <= Math.max(LARGEST_PLOTTED, own.size); ) {
    sizes.add(size);
    size = size < ways ? Math.min(2 * size, ways) : 2 * size;
  }
  return [...sizes].sort((a, b) => a - b).map((size) => ({ ...own, size, ways: Math.min(size, ways) }));
}

/** Counts what a trace does to empty TLBs like the machine's, with every page taken as mapped. */
export class TraceReplay implements TraceSink {
  accesses = 0;
  private readonly own: TlbGeometry;
  private readonly small: TlbFamily;
  private readonly large: TlbFamily;

  constructor({ tlb, pageSize, tables }: Mmu) {
    const geometries = geometriesLike(tlb.geometry);
    this.own = tlb.geometry;
    this.small = new TlbFamily(pageSize, geometries);
    this.large = new TlbFamily(tables.treeOf?.(0n).levels.at(-2)?.span ?? pageSize * USUAL_RATIO, geometries);
  }

  access(high: number, low: number, size: number): void {
    this.accesses++;
    this.small.access(high, low, size);
    this.large.access(high, low, size);
  }

  flush(): void {
    this.small.flush();
    this.large.flush();
  }

  /** Of the machine's own TLB, with small pages. */
  get misses(): number {
    return this.curve.find(({ entries }) => entries === this.own.size)?.misses ?? 0;
  }

  /** Small pages first, and each by size. */
  get curve(): CurvePoint[] {
    return [this.small, this.large].flatMap(({ geometries, pageSize, misses: counts }) =>
      geometries.map(({ size, ways }, index) => {
        const misses = counts[index] ?? 0;
        return { entries: size, ways, pageSize, misses, missRate: misses / this.accesses };
      }),
    );
  }
}
