import type { Machine } from '../arch/machine.ts';
import type { Pa, Va } from '../core/address.ts';
import type { WordSize } from '../core/word.ts';
import type { CodeMap } from '../sources/symbols/unwind/stack.ts';
import type { Unwound } from '../sources/symbols/unwind/unwind.ts';
import { retrying } from './retrying.ts';
import type { Point, Purpose } from './stub/points.ts';
import type { Tracer } from './stub/tracer.ts';

/** Consecutive words of RAM within one page, so that each alias is one watchpoint. */
export interface WatchedSpan {
  readonly breakpoint: number;
  readonly pa: Pa;
  readonly count: number;
  readonly size: WordSize;
  readonly aliases: readonly Va[];
}

export interface WatchedWrite {
  readonly breakpoint: number;
  readonly pa: Pa;
  readonly before: bigint;
  readonly after: bigint;
  readonly trace: readonly Unwound[];
}

const PURPOSE: Purpose = { name: 'aliases of `watch`', risk: 'a write may be missed' };

const wordsOf = ({ pa, count, size }: WatchedSpan) =>
  Array.from({ length: count }, (_, index) => ({ pa: pa + BigInt(index * size), size }));

/** The user's watches during one run of a guest, and the writes that they have caught. */
export class WriteWatch {
  readonly points: readonly Point[];
  readonly writes: WatchedWrite[] = [];
  private readonly values = new Map<WatchedSpan, bigint[]>();

  constructor(
    private readonly spans: readonly WatchedSpan[],
    private readonly symbols: CodeMap,
  ) {
    this.points = spans.flatMap(({ aliases, count, size }) =>
      aliases.map((va) => ({ va, length: BigInt(count * size), purpose: PURPOSE })),
    );
  }

  covers(alias: Va | undefined): alias is Va {
    return this.points.some(({ va }) => va === alias);
  }

  /** Before each stretch, since x86 stops only once the old value is gone. */
  async noteValues(tracer: Tracer): Promise<void> {
    for (const span of this.spans) this.values.set(span, await tracer.readPhysical(wordsOf(span)));
  }

  /** At a hit, with the points disarmed. Runs the store if it is still to come, and returns its backtrace. */
  async finishStore(tracer: Tracer, alias: Va, cpu: number): Promise<Unwound[]> {
    const trace = await tracer.traceStore(this.symbols, await tracer.general(cpu), alias);
    if (!tracer.stopsAfterStore) {
      await this.noteValues(tracer);
      await tracer.step(cpu);
    }
    return trace;
  }

  /** `machine` is the guest just after the store. */
  async noteStore(tracer: Tracer, { mmu }: Machine, alias: Va, trace: readonly Unwound[]): Promise<void> {
    for (const span of this.spans.filter(({ aliases }) => aliases.includes(alias))) {
      const words = wordsOf(span);
      const [old, now] = [this.values.get(span) ?? [], await tracer.readPhysical(words)];
      const all = words.map(({ pa }, index) => ({
        breakpoint: span.breakpoint,
        pa,
        before: old[index] ?? 0n,
        after: now[index] ?? 0n,
        trace,
      }));
      const changed = all.filter(({ before, after }) => before !== after);
      // The hardware may have marked other entries since they were read.
      const stored = changed.filter(({ before, after }) => (before ^ after) & ~(mmu.tables.usageBits ?? 0n));
      // In another address space the alias is some other memory. The store may also have unmapped it.
      const target = await retrying(() => mmu.tables.probe(alias));
      if (target !== span.pa && stored.length === 0) continue;
      this.writes.push(...(stored.length > 0 ? stored : (changed.length > 0 ? changed : all).slice(0, 1)));
    }
  }
}
