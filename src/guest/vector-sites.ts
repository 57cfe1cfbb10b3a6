import type { GuestVectors } from '../arch/contract/guest-profile.ts';
import type { Machine } from '../arch/machine.ts';
import { alignDown, type Pa, partsWithin, type Range, rangeOf } from '../core/address.ts';
import { viewOf } from '../core/word.ts';

/** Code is searched in pieces of this size, around the running instruction and where kernels are loaded. */
export const PIECE = 0x2_0000n;
const MOST_SITES = 16;
/** Code with more writes of the firmware's vector than this is firmware that probes the CPU. */
const MOST_OF_FIRMWARE = 4;

/** The instructions that move a trap vector, and those that turn translation on. */
export class VectorSites {
  readonly moves: Pa[] = [];
  readonly switches: Pa[] = [];
  private readonly searched = new Set<Pa>();

  constructor(private readonly vectors: GuestVectors) {}

  loadAddresses({ memory }: Machine): Pa[] {
    const [ram] = memory.backing.ranges.toSorted((a, b) => Number(b.end - b.start - (a.end - a.start)));
    return this.vectors.loadOffsets.map((offset) => (ram?.start ?? 0n) + offset);
  }

  /** It may throw `NotFetched`. */
  search(machine: Machine, running: Pa | undefined): void {
    if (this.moves.length >= MOST_SITES) return;
    const { memory } = machine;
    const starts = [...(running === undefined ? [] : [running]), ...this.loadAddresses(machine)];
    const pieces = [...new Set(starts.map((pa) => alignDown(pa, PIECE)))].filter(
      (pa) => !this.searched.has(pa),
    );
    const parts = pieces.flatMap((pa) => partsWithin(memory.backing.ranges, rangeOf(pa, PIECE)));
    memory.require(parts);
    for (const pa of pieces) this.searched.add(pa);
    for (const part of parts) this.searchPart(machine, part);
  }

  private searchPart({ memory }: Machine, { start, end }: Range): void {
    const code = viewOf(memory.readBytes(start, Number(end - start)));
    const found: Record<'vector' | 'firmware-vector' | 'translation', Pa[]> = {
      vector: [],
      'firmware-vector': [],
      translation: [],
    };
    for (let at = 0; at + 4 <= code.byteLength; at += this.vectors.alignment) {
      const target = this.vectors.writes(code.getUint32(at, true));
      if (target) found[target].push(start + BigInt(at));
    }
    const ofFirmware = found['firmware-vector'].length > MOST_OF_FIRMWARE ? [] : found['firmware-vector'];
    this.moves.push(...[...found.vector, ...ofFirmware].slice(0, MOST_SITES - this.moves.length));
    this.switches.push(...found.translation.slice(0, MOST_SITES - this.switches.length));
  }
}
