import type { ElfNote } from '../../arch/contract/dump-reader.ts';
import { readLayers } from '../../core/backing.ts';
import { InputError } from '../../core/input-error.ts';
import { getWord, viewOf, type WordSize } from '../../core/word.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { type Image, recognise } from './image.ts';
import { type Segment, segmentedMemory } from './segments.ts';

export const ELF_MAGIC = '\x7fELF';

const ET_CORE = 4;
const [PT_LOAD, PT_NOTE] = [1, 4];
/** In `e_phnum`: the real count is in `sh_info` of section header 0. */
const PN_XNUM = 0xffff;
export const MAX_SEGMENTS = 2 ** 20;
const MAX_NOTES_SIZE = 4 * 2 ** 20;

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

const RAW_HINT =
  "save the memory with the monitor's `pmemsave`, choose a `machine`, and use `load FILE at PA`";

interface ProgramHeaders {
  readonly wide: boolean;
  readonly machine: number;
  readonly segments: readonly Segment[];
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
      `boot it with \`mmudbg run -- qemu-system-ARCH -kernel ${name}\`; or give \`--symbols ${name}\` beside a core or --attach`,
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
  const [segments, notes]: [Segment[], Segment[]] = [[], []];
  for (let at = 0; at + layout.entry <= table.length; at += layout.entry) {
    const type = table.readUInt32LE(at);
    const start = field(table, at + layout.paddr);
    // What `p_memsz` has beyond `p_filesz` was not dumped; it is absent, and not zero.
    const segment = {
      start,
      end: start + field(table, at + layout.filesz),
      offset: field(table, at + layout.offset),
    };
    if (type === PT_LOAD) segments.push(segment);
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

function readNotes(buffer: Buffer): ElfNote[] {
  const padded = (size: number) => Math.ceil(size / 4) * 4;
  const notes: ElfNote[] = [];
  for (let at = 0; at + 12 <= buffer.length; ) {
    const [nameSize, dataSize, type] = [
      buffer.readUInt32LE(at),
      buffer.readUInt32LE(at + 4),
      buffer.readUInt32LE(at + 8),
    ];
    const data = at + 12 + padded(nameSize);
    if (data + dataSize > buffer.length || nameSize === 0) break;
    notes.push({
      name: buffer.toString('latin1', at + 12, at + 11 + nameSize),
      type,
      data: viewOf(buffer.subarray(data, data + dataSize)),
    });
    at = data + padded(dataSize);
  }
  return notes;
}

/** The size that the headers at the start of a core promise, so that an oversized one can be refused before it is unpacked. */
export function promisedSize(bytes: Bytes, name: string): bigint {
  return readHeaders(bytes, name).segments.reduce(
    (most, { start, end, offset }) =>
      end > start && offset + end - start > most ? offset + end - start : most,
    0n,
  );
}

/** QEMU's `dump-guest-memory`. */
export function readElfCore(bytes: Bytes, name: string): Image {
  const { wide, machine, segments, notes, complete } = readHeaders(bytes, name);
  if (segments.length === 0) {
    throw new InputError(
      complete ? `${name} is a core without any memory` : `${name} is truncated: it ends inside its headers`,
      'dump or copy it again',
    );
  }
  const { memory, warnings } = segmentedMemory(bytes, segments, name);
  const [first] = notes;
  const noteBytes = first
    ? slice(bytes, Number(first.offset), Math.min(Number(first.end - first.start), MAX_NOTES_SIZE))
    : Buffer.alloc(0);
  const read = (pa: bigint, size: number) => {
    const held = readLayers(memory ? [memory] : [], pa, size);
    return held && viewOf(held);
  };
  const core = { read, machine, wide, notes: readNotes(noteBytes), top: memory?.ranges.at(-1)?.end ?? 0n };
  const state = recognise((reader) => reader.fromCore(core));
  if (!state)
    throw new InputError(
      `${name} is a core of an unsupported architecture (ELF machine ${machine})`,
      RAW_HINT,
    );
  const remarks = [
    ...(complete ? [] : [`${name} is truncated inside its headers, so some segments are unknown`]),
    ...(state.cpus.length > 0 ? [] : [`${name} holds no registers that mmudbg can read`]),
  ];
  return { format: 'ELF core', memory, state, isWholeMachine: true, warnings: [...warnings, ...remarks] };
}
