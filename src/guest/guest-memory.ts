import { alignDown, mergeRanges, type Pa, partsWithin, type Range, rangeOf } from '../core/address.ts';
import { hex } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import { BLOCK_SIZE, type MemorySource, NotFetched } from '../core/memory-source.ts';
import { Outrun } from './stub/batch.ts';
import type { Connection } from './stub/connection.ts';
import { fromHex, protocolError } from './stub/packets.ts';

const BLOCK = BigInt(BLOCK_SIZE);
/** The most that one `m` request may ask for. */
const MAX_READ = 2048n;
const ZEROS = Buffer.alloc(BLOCK_SIZE);

/** RAM and ROM in the output of `info mtree -f`. The stub would read a device too, with whatever effect that has. */
export function parseMemoryMap(output: string): Range[] {
  const view = output.split(/^FlatView /m).find((section) => section.includes('AS "memory"')) ?? '';
  const lines = view.matchAll(/^\s*([\da-f]{1,16})-([\da-f]{1,16}) \(prio -?\d+, (?:nv-)?(?:ram|rom)\)/gm);
  const ranges = mergeRanges(
    [...lines].map(([, first, last]) => ({ start: BigInt(`0x${first}`), end: BigInt(`0x${last}`) + 1n })),
  );
  if (ranges.length === 0) throw protocolError('`info mtree -f` shows no RAM');
  return ranges;
}

/** A guest's physical memory at one stop. What has been read is kept, and stays usable without the connection. */
export class GuestMemory implements MemorySource {
  private readonly blocks = new Map<Pa, Buffer>();
  private readonly runsAtStop: number;

  constructor(
    private readonly connection: Connection,
    readonly ranges: readonly Range[],
    /** The stub's memory mode as it was found. It outlives the connection, so every batch puts it back. */
    private readonly foundMode: string,
  ) {
    this.runsAtStop = connection.runs;
  }

  /** The guest has run since this stop: what was not read by then is gone. */
  get isOutrun(): boolean {
    return this.connection.runs !== this.runsAtStop;
  }

  /** Starts from what was read at an earlier stop, so that only the rest is as it is now. */
  inherit(earlier: GuestMemory): this {
    for (const [base, block] of earlier.blocks) this.blocks.set(base, block);
    return this;
  }

  /** What has been read, for when the guest is gone. */
  excerpt(): MemorySource {
    const read = mergeRanges([...this.blocks.keys()].map((base) => rangeOf(base, BLOCK)));
    const ranges = read.flatMap((range) => partsWithin(this.ranges, range));
    return { ranges, isPartial: true, read: (pa, into) => this.read(pa, into) };
  }

  /** A byte that was read at this stop. */
  remembered(pa: Pa): number | undefined {
    return this.blocks.get(alignDown(pa, BLOCK))?.[Number(pa % BLOCK)];
  }

  read(pa: Pa, into: Uint8Array): void {
    this.require([rangeOf(pa, into.length)]);
    for (let done = 0; done < into.length; ) {
      const at = pa + BigInt(done);
      done += (this.blocks.get(alignDown(at, BLOCK)) ?? ZEROS).copy(into, done, Number(at % BLOCK));
    }
  }

  require(wanted: readonly Range[]): void {
    const missing = new Set<Pa>();
    for (const { start, end } of wanted.flatMap((range) => partsWithin(this.ranges, range))) {
      for (let base = alignDown(start, BLOCK); base < end; base += BLOCK)
        if (!this.blocks.has(base)) missing.add(base);
    }
    if (missing.size > 0) throw new NotFetched(() => this.fetch([...missing]));
  }

  private async fetch(bases: readonly Pa[]): Promise<void> {
    const { connection } = this;
    if (connection.failure) throw connection.failure;
    if (this.isOutrun)
      throw new InputError(
        'the guest has run since this stop, so memory that was not read then is gone',
        '`guest stop` reads it anew',
      );
    const [, blocks] = await Promise.all([
      connection.request('Qqemu.PhyMemMode:1'),
      Promise.all(bases.map(async (base) => [base, await this.fetchBlock(base)] as const)),
      connection.insist(`Qqemu.PhyMemMode:${this.foundMode}`),
    ]);
    if (this.isOutrun) throw new Outrun();
    for (const [base, block] of blocks) this.blocks.set(base, block);
  }

  private async fetchBlock(base: Pa): Promise<Buffer> {
    const block = Buffer.alloc(BLOCK_SIZE);
    const pieces = [base, base + MAX_READ].flatMap((half) =>
      partsWithin(this.ranges, rangeOf(half, MAX_READ)),
    );
    const reads = pieces.map(async ({ start, end }) => {
      const bytes = fromHex(
        await this.connection.request(`m${start.toString(16)},${(end - start).toString(16)}`),
        `memory at ${hex(start)}`,
      );
      if (bytes.length !== Number(end - start))
        throw protocolError(`memory at ${hex(start)} came back with the wrong length`);
      bytes.copy(block, Number(start - base));
    });
    await Promise.all(reads);
    return block.equals(ZEROS) ? ZEROS : block;
  }
}
