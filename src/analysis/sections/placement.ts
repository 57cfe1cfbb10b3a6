// Where an ELF file's contents are in a machine. Its headers say where they should be; only its bytes show that they are.
import type { Machine } from '../../arch/machine.ts';
import { alignDown, type Pa, type Va } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { mapTogether } from '../../core/memory-source.ts';
import type { ElfFile, Section } from '../../sources/symbols/elf-file.ts';

const [SHF_WRITE, SHF_ALLOC, SHF_EXECINSTR, SHF_TLS] = [1, 2, 4, 0x400];
const SAMPLES = 8n;
const SAMPLE_SIZE = 32n;

export const isWritable = ({ flags }: Section) => (flags & SHF_WRITE) !== 0;
export const isCode = ({ flags }: Section) => (flags & SHF_EXECINSTR) !== 0;

export interface Placement {
  readonly file: ElfFile;
  /** Those that take up memory. */
  readonly sections: readonly Section[];
  /** The largest with code. */
  readonly text: Section;
  /** Its code is at its load address in physical memory. */
  readonly isLoaded: boolean;
  /** Its code is at its link address under the present tables. */
  readonly isMapped: boolean;
}

export function loadAddress({ segments }: ElfFile, va: Va): Pa | undefined {
  const segment = segments.find((each) => va >= each.va && va < each.va + each.memorySize);
  return segment && va - segment.va + segment.pa;
}

/** Undefined where the machine has no such memory. */
export function bytesIn({ memory }: Machine, pa: Pa | undefined, size: number): Uint8Array | undefined {
  return pa !== undefined && memory.holds(pa, size) ? memory.readBytes(pa, size) : undefined;
}

/** Of the files that are there at all. It may throw `NotFetched`. */
export function placementsOf(machine: Machine, files: readonly ElfFile[]): Placement[] {
  return mapTogether(files, (file) => placementOf(machine, file)).flat();
}

function placementOf(machine: Machine, file: ElfFile): Placement[] {
  const { mmu } = machine;
  const sections = file.sections.filter(
    ({ flags, size }) => (flags & (SHF_ALLOC | SHF_TLS)) === SHF_ALLOC && size > 0n,
  );
  const [text] = sections.filter(isCode).sort((a, b) => Number(b.size - a.size));
  if (!text) return [];
  const matches = mapTogether(samplesOf(file, text), ({ va, bytes }) =>
    mapTogether(
      [() => loadAddress(file, va), () => (fits(va, mmu.vaBits) ? mmu.tables.probe(va) : undefined)],
      (place) => {
        const found = bytesIn(machine, place(), bytes.length);
        return found !== undefined && bytes.equals(found);
      },
    ),
  );
  // Another build of the same kernel often starts alike.
  const mostly = (way: number) =>
    matches.filter((each) => each[way]).length * 2 >= Math.max(matches.length, 1);
  const [isLoaded, isMapped] = [mostly(0), mostly(1)];
  return isLoaded || isMapped ? [{ file, sections, text, isLoaded, isMapped }] : [];
}

/** Spread over the section, each within a page. Padding would match anywhere. */
function samplesOf(file: ElfFile, { va: start, size }: Section) {
  const places = Array.from({ length: Number(SAMPLES) }, (_, index) =>
    alignDown(start + (size * BigInt(index)) / SAMPLES, SAMPLE_SIZE),
  );
  return [...new Set(places)].flatMap((va) => {
    const bytes = file.bytesAt(va, Number(SAMPLE_SIZE));
    return bytes && new Set(bytes).size > 4 ? { va, bytes } : [];
  });
}
