import {
  firstEndingAfter,
  intersection,
  mergeRanges,
  type Pa,
  partsWithin,
  type Range,
  rangeOf,
} from '../../core/address.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import type { MemorySource } from '../../core/memory-source.ts';

/** Guest-physical addresses that lead to the host's from `pa` on. */
export interface Window extends Range {
  readonly pa: Pa;
}

/** The parts of `range` that some ascending windows show. */
export function* through<Shown extends Window>(windows: readonly Shown[], range: Range): Iterable<Shown> {
  for (let index = firstEndingAfter(windows, range.start); ; index++) {
    const window = windows[index];
    const part = window && intersection(window, range);
    if (!part) return;
    yield { ...window, ...part, pa: window.pa + part.start - window.start };
  }
}

const onHost = ({ pa, start, end }: Window) => rangeOf(pa, end - start);

/** The host's memory, seen through windows. */
export class WindowedMemory implements MemorySource {
  readonly ranges: readonly Range[];

  constructor(
    private readonly host: PhysicalMemory,
    private readonly windows: readonly Window[],
    readonly isPartial: boolean,
  ) {
    const backed = (window: Window) =>
      partsWithin(host.backing.ranges, onHost(window)).map(({ start, end }) =>
        rangeOf(start - window.pa + window.start, end - start),
      );
    this.ranges = mergeRanges(windows.flatMap(backed));
  }

  read(address: Pa, into: Uint8Array): void {
    for (const { start, end, pa } of through(this.windows, rangeOf(address, into.length)))
      into.set(this.host.readBytes(pa, Number(end - start)), Number(start - address));
  }

  require(wanted: readonly Range[]): void {
    this.host.require(this.hostRanges(wanted));
  }

  hostRanges(ranges: readonly Range[]): Range[] {
    return ranges.flatMap((range) => [...through(this.windows, range)].map(onHost));
  }
}
