import type { SiteKind } from '../../arch/contract/tlb-rules.ts';
import type { Pa, Va } from '../../core/address.ts';
import { operands, type Point } from '../stub/points.ts';
import type { Tracer } from '../stub/tracer.ts';
import type { ModelTlb } from './model-tlb.ts';
import type { Sites } from './sites.ts';
import type { Space } from './space.ts';

const purpose = { name: "sanitizer's points", risk: 'stale entries may go unseen' };
const MOST_WATCHED_PAGES = 256;

interface TableWatch {
  readonly point: Point;
  readonly pa: Pa;
}

/** The sanitizer's breakpoints and watchpoints. They stay armed between stops, and only the differences are sent. */
export class ArmedPoints {
  /** Tables that are not watched for now. */
  readonly muted = new Set<Pa>();
  private armed = new Map<string, Point>();
  private tableWatches: TableWatch[] = [];
  private readonly watchesOfSpace = new WeakMap<Space, TableWatch[]>();

  constructor(
    private readonly tracer: Tracer,
    private readonly sites: Sites,
  ) {}

  get all(): Point[] {
    return [...this.armed.values()];
  }

  breaksAt(va: Va): boolean {
    return this.armed.has(operands({ va, purpose }));
  }

  watches(va: Va): boolean {
    return this.all.some((point) => point.length && point.va === va);
  }

  /** The tables that a hit at `va` may have changed. CPUs need not agree on which is there. */
  tablesAt(va: Va): Pa[] {
    return this.tableWatches.flatMap(({ point, pa }) => (point.va === va ? pa : []));
  }

  async arm(tlbs: readonly ModelTlb[]): Promise<void> {
    this.tableWatches = tlbs
      .flatMap(({ space }) => this.watchesOf(space))
      .filter(({ pa }) => !this.muted.has(pa));
    const kinds: SiteKind[] = tlbs.every(({ isClean }) => isClean) ? ['load'] : ['load', 'invalidation'];
    const points = tlbs.flatMap((tlb): Point[] => [
      ...this.sites
        .addressesIn(tlb.space, tlb.awaitsReturn ? [...kinds, 'return'] : kinds)
        .map((va) => ({ va, purpose })),
      // Inserting one also drops the page from QEMU's TLB, so an access that the tables now refuse shows as a fault.
      ...tlb.usable
        .slice(0, MOST_WATCHED_PAGES)
        .map(({ va, size, change }) => ({ va, length: size, onReads: change !== 'downgraded', purpose })),
    ]);
    const wanted = new Map(
      [...this.tableWatches.map(({ point }) => point), ...points].map((each) => [operands(each), each]),
    );
    const { armed } = this;
    const lacking = (some: typeof armed, other: typeof armed) =>
      [...some].flatMap(([key, point]) => (other.has(key) ? [] : point));
    this.armed = wanted;
    await Promise.all([
      this.tracer.remove(lacking(armed, wanted)),
      this.tracer.insert(lacking(wanted, armed)),
    ]);
  }

  private watchesOf(space: Space): TableWatch[] {
    const watches =
      this.watchesOfSpace.get(space) ??
      [...new Set(space.branches.map(({ table }) => table))].flatMap(({ pa, bytes }) =>
        space.aliasesOf(pa).map((va) => ({ pa, point: { va, length: BigInt(bytes.length), purpose } })),
      );
    this.watchesOfSpace.set(space, watches);
    return watches;
  }
}
