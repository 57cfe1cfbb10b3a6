import { elfMachineOf } from '../../arch/common/elf-machines.ts';
import { VMCOREINFO } from '../../arch/common/vmcore-info.ts';
import { longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { viewOf } from '../../core/word.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { coreImage, MAX_NOTES_SIZE, notesAt } from './core-notes.ts';
import { MAX_SEGMENTS } from './elf-core.ts';
import type { Image } from './image.ts';
import { type KdumpHeader, readKdumpHeader } from './kdump-header.ts';
import { DESCRIPTOR_SIZE, descriptorAt, isSound, KdumpPages } from './kdump-pages.ts';
import { segmentedMemory } from './segments.ts';

const FRAMES_AT_A_TIME = 2 ** 16;

/** Consecutive frames, of which the first has the descriptor `index`. */
interface Run {
  readonly frame: number;
  readonly index: number;
  count: number;
}

/** Its numbers count pages. */
interface Census {
  readonly runs: Run[];
  dumped: number;
  excluded: number;
  lost: number;
}

/** A page is there if its bit is set, its descriptor was written, and the file has its data. */
function countFrames(bytes: Bytes, header: KdumpHeader, base: number, census: Census): void {
  const end = Math.min(base + FRAMES_AT_A_TIME, header.frames.end);
  const bitmap = (offset: number) => slice(bytes, offset + base / 8, Math.ceil((end - base) / 8));
  const [existing, dumped] = [bitmap(header.existing), bitmap(header.dumped)];
  const first = census.dumped;
  let table: Buffer | undefined;
  for (let frame = Math.max(base, header.frames.start); frame < end; frame++) {
    const [byte, bit] = [(frame - base) >> 3, 1 << ((frame - base) & 7)];
    if (!((dumped[byte] ?? 0) & bit)) {
      if ((existing[byte] ?? 0) & bit) census.excluded++;
      continue;
    }
    table ??= slice(bytes, header.descriptors + first * DESCRIPTOR_SIZE, (end - frame) * DESCRIPTOR_SIZE);
    const index = census.dumped++;
    const at = (index - first) * DESCRIPTOR_SIZE;
    const page = at + DESCRIPTOR_SIZE <= table.length && descriptorAt(table, at);
    const isThere =
      page &&
      isSound(page, header) &&
      (bytes.holds?.(page.offset, page.size) ?? page.offset + page.size <= bytes.size);
    const run = census.runs.at(-1);
    if (!isThere) census.lost++;
    else if (run && run.frame + run.count === frame) run.count++;
    else census.runs.push({ frame, index, count: 1 });
  }
}

function* takeCensus(bytes: Bytes, header: KdumpHeader, name: string): Generator<number, Census, void> {
  const census: Census = { runs: [], dumped: 0, excluded: 0, lost: 0 };
  const { start, end } = header.frames;
  for (let base = start - (start % 8); base < end; base += FRAMES_AT_A_TIME) {
    countFrames(bytes, header, base, census);
    if (census.runs.length > MAX_SEGMENTS)
      throw new InputError(
        `${name} has more than ${MAX_SEGMENTS} ranges of memory`,
        'dump it again with fewer pages left out: `makedumpfile -d 1`',
      );
    yield base / end;
  }
  if (census.runs.length > 0) return census;
  throw new InputError(`${name} is a kdump file without one whole page`, 'dump or copy it again');
}

/** makedumpfile's compressed format, which `dump-guest-memory -z` writes too. Yields the share that it has indexed. */
export function* readKdump(bytes: Bytes, name: string): Generator<number, Image, void> {
  const header = readKdumpHeader(bytes, name);
  const info = slice(bytes, header.vmcoreInfo.offset, Math.min(header.vmcoreInfo.size, MAX_NOTES_SIZE));
  const notes = [
    ...notesAt(bytes, header.notes.offset, header.notes.size),
    ...(info.length > 0 ? [{ name: VMCOREINFO, type: 0, data: viewOf(info) }] : []),
  ];
  const { runs, dumped, excluded, lost } = yield* takeCensus(bytes, header, name);
  const sizeOf = (pages: number) => BigInt(pages) * BigInt(header.pageSize);
  const { memory } = segmentedMemory(
    new KdumpPages(bytes, name, header, dumped),
    runs.map(({ frame, index, count }) => ({
      start: sizeOf(frame),
      end: sizeOf(frame + count),
      offset: sizeOf(index),
    })),
    name,
  );
  const warnings = [
    lost > 0 &&
      `${name} is truncated or damaged: ${longSize(sizeOf(lost))} of its memory is missing, and shows as absent. Dump or copy it again for the rest`,
    excluded > 0 &&
      `${name} leaves out ${longSize(sizeOf(excluded))} of the memory, which shows as absent. \`makedumpfile -d 1\` keeps it all`,
    header.isSplit &&
      `${name} is one part of a split dump; \`makedumpfile --reassemble PART… OUT\` joins them`,
  ].filter((warning) => warning !== false);
  return coreImage(
    { format: 'kdump file', memory: memory && { ...memory, isPartial: warnings.length > 0 }, warnings },
    { ...elfMachineOf(header.machine, notes), notes, kernelBase: header.kernelBase },
    name,
    header.machine || 'not named',
  );
}
