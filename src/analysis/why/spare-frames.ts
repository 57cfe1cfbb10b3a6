// Where a fix may put a new table.
import { alignDown, mergeRanges, type Pa, partsWithin, type Range, rangeOf } from '../../core/address.ts';
import { tableSize } from '../../core/table-format.ts';
import type { Scene } from './scene.ts';
import { isLinear } from './surroundings.ts';

/** Few, since a live guest has to send each. */
const FRAMES_TRIED = 48;
/** Every mode can point at a table below this. */
const REACH = 1n << 32n;

/** Hands out zeroed frames of the RAM that holds the tables, far from the kernel, which is loaded low, and the firmware, which keeps the top. */
export class SpareFrames {
  private readonly taken: Range[];

  /** `reserved` is the frame that the fix is going to map. */
  constructor(
    private readonly scene: Scene,
    reserved: Pa,
  ) {
    this.taken = [rangeOf(reserved, scene.pageSize)];
  }

  take(size: bigint): Pa | undefined {
    const { machine, around } = this.scene;
    const { memory } = machine;
    const tables = around.explored?.graphs.flatMap((graph) => graph.tables) ?? [];
    const root = tables[0]?.pa ?? 0n;
    const [ram] = memory.backing.ranges.filter(({ end }) => end > root);
    if (!ram || !around.isComplete || machine.hasPartialMemory) return undefined;
    // A linear map covers free memory too, so it says nothing of what is in use.
    const used = mergeRanges([
      ...this.taken,
      ...tables.map(({ pa, level }) => rangeOf(pa, tableSize(level))),
      ...around.runs
        .filter((run) => !isLinear(run) || run.size < 1n << 20n)
        .map(({ pa, size }) => rangeOf(pa, size)),
    ]);
    const end = ram.end > REACH && ram.start < REACH ? REACH / 4n + ram.start : ram.end;
    const first = alignDown(end - (end - ram.start) / 4n, size);
    const stride = alignDown((end - ram.start) / BigInt(8 * FRAMES_TRIED), size) || size;
    const candidates = Array.from({ length: FRAMES_TRIED }, (_, count) =>
      rangeOf(first - BigInt(count) * stride, size),
    ).filter(
      (frame) =>
        frame.start > 0n &&
        memory.holds(frame.start, Number(size)) &&
        partsWithin(used, frame).length === 0 &&
        !this.scene.landmark(frame.start),
    );
    memory.require(candidates);
    const spare = candidates.find(({ start }) => !memory.readBytes(start, Number(size)).some(Boolean));
    if (spare) this.taken.push(spare);
    return spare?.start;
  }

  get hasGivenAny(): boolean {
    return this.taken.length > 1;
  }
}
