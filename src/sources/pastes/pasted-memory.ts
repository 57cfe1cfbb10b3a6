import type { PastedBytes } from '../../arch/contract/paste.ts';
import { intersection, mergeRanges, rangeOf } from '../../core/address.ts';
import type { MemorySource } from '../../core/memory-source.ts';

const BUCKET_SHIFT = 12n;

const extentOf = ({ pa, bytes, length }: PastedBytes) => rangeOf(pa, length ?? bytes.length);

/** Where pieces overlap the later one wins, as it was printed later. A row that repeats may stand for gigabytes. */
export function pastedMemory(pieces: readonly PastedBytes[]): MemorySource {
  const long: number[] = [];
  const buckets = new Map<bigint, number[]>();
  for (const [index, piece] of pieces.entries()) {
    const bucket = piece.length === undefined ? (buckets.get(piece.pa >> BUCKET_SHIFT) ?? []) : long;
    if (bucket.push(index) === 1 && bucket !== long) buckets.set(piece.pa >> BUCKET_SHIFT, bucket);
  }
  return {
    ranges: mergeRanges(pieces.map(extentOf)),
    isPartial: true,
    read(pa, into) {
      const wanted = rangeOf(pa, into.length);
      const near = [long];
      for (let key = (pa >> BUCKET_SHIFT) - 1n; key <= wanted.end >> BUCKET_SHIFT; key++)
        near.push(buckets.get(key) ?? []);
      for (const index of near.flat().sort((a, b) => a - b)) {
        const piece = pieces[index] as PastedBytes;
        const part = intersection(wanted, extentOf(piece));
        if (!part) continue;
        const phase = Number((part.start - piece.pa) % BigInt(piece.bytes.length));
        const pattern = Buffer.concat([piece.bytes.subarray(phase), piece.bytes.subarray(0, phase)]);
        Buffer.from(
          into.buffer,
          into.byteOffset + Number(part.start - pa),
          Number(part.end - part.start),
        ).fill(pattern);
      }
    },
  };
}
