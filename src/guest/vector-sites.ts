import type { GuestVectors } from '../arch/contract/guest-profile.ts';
import type { Machine } from '../arch/machine.ts';
import { alignDown, type Pa, partsWithin, type Range, rangeOf, type Va } from '../core/address.ts';
import { viewOf } from '../core/word.ts';
import type { ElfFile, LoadSegment } from '../sources/symbols/elf-file.ts';

/** Code is searched in pieces of this size, around the running instruction and where kernels are loaded. */
export const PIECE = 0x2_0000n;
const MOST_SITES = 16;
/** Code with more writes of the firmware's vector than this is firmware that probes the CPU. */
const MOST_OF_FIRMWARE = 4;

const EXECUTABLE = 1;

const mainRam = ({ memory }: Machine): Range | undefined =>
  memory.backing.ranges.toSorted((a, b) => Number(b.end - b.start - (a.end - a.start)))[0];

/** The instructions that move a trap vector, and those that turn translation on. */
export class VectorSites {
  readonly moves: Pa[] = [];
  readonly switches: Pa[] = [];
  private readonly searched = new Set<Pa>();

  private readonly code: readonly LoadSegment[];

  constructor(
    private readonly vectors: GuestVectors,
    booted?: ElfFile,
  ) {
    this.code = booted?.segments.filter(({ flags }) => flags & EXECUTABLE) ?? [];
    for (const { va, pa, fileSize } of this.code) {
      this.searchCode(pa, booted?.bytesAt(va, Number(fileSize)) ?? new Uint8Array());
      for (let piece = alignDown(pa, PIECE); piece < pa + fileSize; piece += PIECE) this.searched.add(piece);
    }
  }

  loadAddresses(machine: Machine): Pa[] {
    const start = mainRam(machine)?.start ?? 0n;
    return this.vectors.loadOffsets.map((offset) => start + offset);
  }

  /** Where the booted file has the code that is linked at `va`. */
  loadedAt(va: Va): Pa | undefined {
    const segment = this.code.find((each) => va >= each.va && va < each.va + each.fileSize);
    return segment && va - segment.va + segment.pa;
  }

  /** It may throw `NotFetched`. */
  search(machine: Machine, running: Pa | undefined): void {
    if (this.moves.length >= MOST_SITES) return;
    const { memory } = machine;
    const ram = mainRam(machine) ?? rangeOf(0n, 0n);
    const here = running === undefined ? [] : [running];
    // Beside a known kernel there is at most firmware, at the start of RAM.
    const starts =
      this.code.length > 0
        ? [...here.filter((pa) => pa >= ram.start && pa < ram.end), ram.start]
        : [...here, ...this.loadAddresses(machine)];
    const pieces = [...new Set(starts.map((pa) => alignDown(pa, PIECE)))].filter(
      (pa) => !this.searched.has(pa),
    );
    const parts = pieces.flatMap((pa) => partsWithin(memory.backing.ranges, rangeOf(pa, PIECE)));
    memory.require(parts);
    for (const pa of pieces) this.searched.add(pa);
    for (const { start, end } of parts) this.searchCode(start, memory.readBytes(start, Number(end - start)));
  }

  private searchCode(start: Pa, bytes: Uint8Array): void {
    const code = viewOf(bytes);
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
