import type { EntryRead } from '../arch/radix/entry.ts';
import { firstEndingAfter, type Range } from '../core/address.ts';
import type { TableGraph } from './table-graph.ts';

/** The leaves that map any part of `frames`, which are merged and ascend. It decodes no other entry of the last level. */
export function* leavesOver(graph: TableGraph, frames: readonly Range[]): Iterable<EntryRead> {
  const [lowest, highest] = [Number(frames[0]?.start ?? 0n), Number(frames.at(-1)?.end ?? 0n)];
  const meets = (pa: bigint, size: bigint) =>
    (frames[firstEndingAfter(frames, pa)]?.start ?? pa + size) < pa + size;
  for (const node of graph.ownTables().filter(({ missing }) => !missing)) {
    const { span, below } = node.level;
    if (below) {
      yield* graph.entries(node).filter(({ decoded }) => decoded.kind === 'leaf' && meets(decoded.pa, span));
      continue;
    }
    const table = graph.lastLevel(node);
    for (const { indexes } of table.groups().filter(({ first }) => first.decoded.kind === 'leaf')) {
      for (const index of indexes) {
        const frame = table.frame(index);
        if (frame >= lowest && frame < highest && meets(BigInt(frame), span)) yield table.entry(index);
      }
    }
  }
}
