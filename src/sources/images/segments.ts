import {
  compareAddresses,
  firstEndingAfter,
  mergeRanges,
  type Pa,
  partsWithin,
  type Range,
} from '../../core/address.ts';
import { hex, longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { MemorySource } from '../../core/memory-source.ts';
import type { Bytes } from '../files/bytes.ts';
import type { Image } from './image.ts';

/** Physical memory that lies at `offset` in a file. */
export interface Segment extends Range {
  readonly offset: bigint;
}

/** The memory that some segments describe, as far as the file goes. */
export function segmentedMemory(
  bytes: Bytes,
  declared: readonly Segment[],
  name: string,
): Pick<Image, 'memory' | 'warnings'> {
  const size = BigInt(bytes.size);
  const whole = disjoint(
    declared.filter(({ start, end }) => start < end),
    name,
  );
  const segments = whole.flatMap((segment) => {
    const end = segment.start + size - segment.offset;
    return end >= segment.end ? segment : end > segment.start ? { ...segment, end } : [];
  });
  const total = (list: readonly Range[]) => list.reduce((sum, { start, end }) => sum + end - start, 0n);
  const lost = total(whole) - total(segments);
  const warnings =
    lost > 0n
      ? [
          `${name} is truncated: ${longSize(lost)} of its memory is missing, and shows as absent. Dump or copy it again for the rest`,
        ]
      : [];
  return { memory: { ...sourceOf(bytes, segments), isPartial: lost > 0n }, warnings };
}

/** For a file that holds the same memory more than once. A copy that the file has all of comes before one that is cut short. */
export function withoutRepeats(segments: readonly Segment[], fileSize: number): Segment[] {
  const edges = segments.flatMap((segment) => {
    const { start, end, offset } = segment;
    const cut = start + BigInt(fileSize) - offset;
    return cut >= end || cut <= start
      ? segment
      : [
          { ...segment, end: cut },
          { start: cut, end, offset: BigInt(fileSize) },
        ];
  });
  const held = trimmed(edges.filter(({ offset }) => offset < fileSize));
  const lost = trimmed(edges.filter(({ offset }) => offset >= fileSize)).flatMap(({ start, end, offset }) => {
    const gaps: Segment[] = [];
    let from = start;
    for (const part of [...partsWithin(held, { start, end }), { start: end, end }]) {
      gaps.push({ start: from, end: part.start, offset });
      from = part.end;
    }
    return gaps;
  });
  return [...held, ...lost];
}

/** Each loses what the ones below it cover. */
function trimmed(segments: readonly Segment[]): Segment[] {
  let reached = 0n;
  return segments
    .toSorted((a, b) => compareAddresses(a.start, b.start))
    .flatMap(({ start, end, offset }) => {
      const from = start > reached ? start : reached;
      if (end <= from) return [];
      reached = end;
      return { start: from, end, offset: offset + from - start };
    });
}

/** Segments may overlap where they agree on the place in the file, as those of `dump-guest-memory -p` do. */
function disjoint(segments: readonly Segment[], name: string): Segment[] {
  const result: Segment[] = [];
  for (const segment of segments.toSorted((a, b) => compareAddresses(a.start, b.start))) {
    const last = result.at(-1);
    if (!last || segment.start >= last.end) result.push(segment);
    else if (segment.offset - segment.start !== last.offset - last.start) {
      const hint = 'dump it again, or cut out the part that you trust and use `load FILE at PA`';
      throw new InputError(
        `${name} has overlapping ranges: it holds physical address ${hex(segment.start)} twice`,
        hint,
      );
    } else if (segment.end > last.end) result[result.length - 1] = { ...last, end: segment.end };
  }
  return result;
}

function sourceOf(bytes: Bytes, segments: readonly Segment[]): MemorySource {
  return {
    ranges: mergeRanges(segments),
    read(pa: Pa, into) {
      for (let done = 0, index = firstEndingAfter(segments, pa); done < into.length; index++) {
        const segment = segments[index];
        if (!segment) return;
        const at = pa + BigInt(done);
        const count = Math.min(into.length - done, Number(segment.end - at));
        bytes.read(Number(segment.offset + at - segment.start), into.subarray(done, done + count));
        done += count;
      }
    },
  };
}
