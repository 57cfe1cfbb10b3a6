import { VMCOREINFO } from '../../arch/common/vmcore-info.ts';
import type { ElfNote } from '../../arch/contract/dump-reader.ts';
import { InputError } from '../../core/input-error.ts';
import { withFileName } from '../../core/quoting.ts';
import { getWord, viewOf, type WordSize } from '../../core/word.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { coreImage, notesAt, RAW_HINT } from './core-notes.ts';
import type { Image } from './image.ts';
import { type Segment, segmentedMemory, withoutRepeats } from './segments.ts';

export const ELF_MAGIC = '\x7fELF';

const ET_CORE = 4;
const [PT_LOAD, PT_NOTE] = [1, 4];
/** In `e_phnum`: the real count is in `sh_info` of section header 0. */
const PN_XNUM = 0xffff;
export const MAX_SEGMENTS = 2 ** 20;
const MAX_NOTE_SEGMENTS = 16;
const NT_AUXV = 6;

/** Offsets in the file header, a section header and a program header. `e_ehsize` is not used, since QEMU gets it wrong. */
const LAYOUTS = {
  32: {
    word: 4,
    header: 52,
    phoff: 28,
    shoff: 32,
    phnum: 44,
    shInfo: 28,
    entry: 32,
    offset: 4,
    paddr: 12,
    filesz: 16,
  },
  64: {
    word: 8,
    header: 64,
    phoff: 32,
    shoff: 40,
    phnum: 56,
    shInfo: 44,
    entry: 56,
    offset: 8,
    paddr: 24,
    filesz: 32,
  },
} as const;

interface Load extends Segment {
  readonly va: bigint;
  /** Its end was left out of the dump. */
  readonly isShort: boolean;
}

interface ProgramHeaders {
  readonly wide: boolean;
  readonly machine: number;
  readonly segments: readonly Load[];
  readonly notes: readonly Segment[];
  readonly complete: boolean;
}

function readHeaders(bytes: Bytes, name: string): ProgramHeaders {
  const head = slice(bytes, 0, 64);
  const wide = head[4] === 2;
  const layout = LAYOUTS[wide ? 64 : 32];
  if (head.length < layout.header)
    throw new InputError(`${name} is truncated: it ends inside its ELF header`, 'dump or copy it again');
  if (head[5] === 2)
    throw new InputError(`${name} is a big-endian ELF file, which is not supported`, RAW_HINT);
  if (head.readUInt16LE(16) !== ET_CORE) {
    throw new InputError(
      `${name} is an ELF program and not a core`,
      withFileName(
        'boot it with `mmudbg run -- qemu-system-ARCH -kernel FILE`; or give `--symbols FILE` beside a core or --attach',
        name,
      ),
    );
  }
  const field = (buffer: Buffer, offset: number, size: WordSize = layout.word) =>
    getWord(viewOf(buffer), offset, size, 'little');
  let count = head.readUInt16LE(layout.phnum);
  if (count === PN_XNUM) {
    const info = slice(bytes, Number(field(head, layout.shoff)) + layout.shInfo, 4);
    if (info.length === 4) count = info.readUInt32LE();
  }
  if (count > MAX_SEGMENTS)
    throw new InputError(`${name} is corrupt: it claims ${count} segments`, 'dump it again, without -p');
  const table = slice(bytes, Number(field(head, layout.phoff)), count * layout.entry);
  const [segments, notes]: [Load[], Segment[]] = [[], []];
  for (let at = 0; at + layout.entry <= table.length; at += layout.entry) {
    const type = table.readUInt32LE(at);
    const start = field(table, at + layout.paddr);
    // What `p_memsz` has beyond `p_filesz` was not dumped; it is absent, and not zero.
    const segment = {
      start,
      end: start + field(table, at + layout.filesz),
      offset: field(table, at + layout.offset),
      va: field(table, at + layout.paddr - layout.word),
      isShort: field(table, at + layout.filesz + layout.word) > field(table, at + layout.filesz),
    };
    // In /proc/kcore, a segment that is only virtual has all ones for its physical address.
    if (type === PT_LOAD && BigInt.asIntN(8 * layout.word, start) !== -1n) segments.push(segment);
    else if (type === PT_NOTE) notes.push(segment);
  }
  return {
    wide,
    machine: head.readUInt16LE(18),
    segments,
    notes,
    complete: table.length === count * layout.entry,
  };
}

/** The size that the headers at the start of a core promise, so that an oversized one can be refused before it is unpacked. */
export function promisedSize(bytes: Bytes, name: string): bigint {
  return readHeaders(bytes, name).segments.reduce(
    (most, { start, end, offset }) =>
      end > start && offset + end - start > most ? offset + end - start : most,
    0n,
  );
}

function isOfProcess(segments: readonly Load[], notes: readonly ElfNote[]): boolean {
  if (notes.some(({ name }) => name === 'QEMU' || name === VMCOREINFO)) return false;
  if (notes.some(({ name, type }) => name === 'CORE' && type === NT_AUXV)) return true;
  return segments.length > 1 && segments.every(({ start, va }) => start === 0n && va !== 0n);
}

/** Of a makedumpfile stream that was cut short, only the start of a segment may have come. */
function asFarAsHeld(bytes: Bytes, segment: Load): Load {
  let [held, lacking] = [0, Number(segment.end - segment.start)];
  if (!bytes.holds || lacking > bytes.size || bytes.holds(Number(segment.offset), lacking)) return segment;
  while (lacking - held > 1) {
    const middle = Math.floor((held + lacking) / 2);
    if (bytes.holds(Number(segment.offset), middle)) held = middle;
    else lacking = middle;
  }
  return { ...segment, end: segment.start + BigInt(held), isShort: true };
}

/** QEMU's `dump-guest-memory`, Linux's /proc/vmcore, `makedumpfile -E` and VirtualBox's `dumpvmcore`. */
export function readElfCore(bytes: Bytes, name: string): Image {
  const { wide, machine, complete, ...headers } = readHeaders(bytes, name);
  const segments = headers.segments.map((segment) => asFarAsHeld(bytes, segment));
  if (segments.length === 0) {
    throw new InputError(
      complete ? `${name} is a core without any memory` : `${name} is truncated: it ends inside its headers`,
      'dump or copy it again',
    );
  }
  const notes = headers.notes
    .slice(0, MAX_NOTE_SEGMENTS)
    .flatMap(({ offset, start, end }) => notesAt(bytes, Number(offset), Number(end - start)));
  if (isOfProcess(segments, notes))
    throw new InputError(
      `${name} is the core of one process, which has neither physical memory nor page tables`,
      "open it with gdb; for mmudbg, dump the whole machine with the monitor's `dump-guest-memory FILE`, or copy /proc/vmcore",
    );
  // Linux lists its own text twice: by itself, and as a part of RAM.
  const isLinux = notes.some((note) => note.name === VMCOREINFO);
  const { memory, warnings } = segmentedMemory(
    bytes,
    isLinux ? withoutRepeats(segments, bytes.size) : segments,
    name,
  );
  const isFiltered = isLinux && segments.some(({ isShort }) => isShort);
  const remarks = [
    ...(complete ? [] : [`${name} is truncated inside its headers, so some segments are unknown`]),
    ...(isFiltered ? [`${name} leaves out some of the memory, which shows as absent`] : []),
  ];
  const physicalOf = (address: bigint) => {
    const load = segments.find(
      ({ va, start, end }) => va !== 0n && address >= va && address - va < end - start,
    );
    return load && load.start + address - load.va;
  };
  return coreImage(
    {
      format: 'ELF core',
      memory: memory && isFiltered ? { ...memory, isPartial: true } : memory,
      warnings: [...warnings, ...remarks],
    },
    { machine, wide, notes, physicalOf },
    name,
    `ELF machine ${machine}`,
  );
}
