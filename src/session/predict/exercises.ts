// Accesses to practise on. They follow from the seed and the tables alone.
import type { Explored } from '../../analysis/address-space.ts';
import type { TableGraph, TableNode } from '../../analysis/table-graph.ts';
import type { Machine } from '../../arch/machine.ts';
import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';

export interface Exercise {
  readonly kind: AccessKind;
  readonly va: Va;
}

const KINDS: readonly AccessKind[] = ['read', 'read', 'read', 'write', 'write', 'fetch'];
const RECENT = 4;

/** Mostly mapped pages; some that were just used, for hits; and some near misses, for faults. */
export class Exercises {
  private state: bigint;
  private recent: Va[] = [];

  constructor(
    readonly machine: Machine,
    private readonly tables: Explored,
    seed: number,
  ) {
    this.state = BigInt(seed);
  }

  next(): Exercise {
    const { pageSize } = this.machine.mmu;
    const roll = this.below(10n);
    const again = roll < 2n ? this.pick(this.recent) : undefined;
    const address = again ?? (roll < 8n ? this.mapped() : this.beside(this.mapped()));
    const page = address - (address % pageSize);
    this.recent = [...this.recent, page].slice(-RECENT);
    return { kind: this.pick(KINDS) ?? 'read', va: page + (this.below(pageSize) & ~3n) };
  }

  private mapped(): Va {
    const graph = this.pick(this.tables.graphs);
    const { va, size } = (graph ? this.descend(graph, graph.root) : this.pick(this.tables.flat)) ?? {
      va: 0n,
      size: bit(Math.min(this.machine.mmu.vaBits, 24)),
    };
    return va + this.below(size);
  }

  /** Choosing at each level keeps one huge region from taking every turn. The self-map is left to its own lesson. */
  private descend(graph: TableGraph, table: TableNode, base?: Va): { va: Va; size: bigint } | undefined {
    const entry = this.pick(
      graph.entries(table).filter(({ decoded, turnsBack }) => 'grants' in decoded && !turnsBack),
    );
    if (!entry) return undefined;
    const va = graph.vaOf(entry, base);
    return (entry.child && this.descend(graph, entry.child, va)) ?? { va, size: table.level.span };
  }

  /** With one bit of the page number flipped; never the top one, which may have to match those above it. */
  private beside(va: Va): Va {
    const { display, pageSize } = this.machine.mmu;
    const low = pageSize.toString(2).length - 1;
    const width = display.split(va).reduce((total, part) => total + part.width, 0);
    return width - 1 > low ? va ^ bit(low + Number(this.below(BigInt(width - 1 - low)))) : va;
  }

  private pick<Item>(items: readonly Item[]): Item | undefined {
    return items.length > 0 ? items[Number(this.below(BigInt(items.length)))] : undefined;
  }

  /** A 64-bit linear congruential generator, of which only the high bits are good. */
  private below(limit: bigint): bigint {
    this.state = BigInt.asUintN(64, this.state * 6364136223846793005n + 1442695040888963407n);
    return (this.state * limit) >> 64n;
  }
}
