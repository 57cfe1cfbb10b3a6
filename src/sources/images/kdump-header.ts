// A kdump file is, in blocks of one page: a header, a sub-header with the notes, a bitmap of the pages that exist,
// one of those that were dumped, a descriptor for each of these, and their data.

import { InputError } from '../../core/input-error.ts';
import { getWord, viewOf, type WordSize } from '../../core/word.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { RAW_HINT } from './core-notes.ts';

export const KDUMP_MAGIC = 'KDUMP   ';

const [VERSION, UNAME_MACHINE, UNAME_SIZE] = [8, 272, 65];
const [HEADER_SIZE, SUB_HEADER_SIZE] = [444, 104];
const PAGE_SIZES = [4096, 8192, 16384, 32768, 65536];

/** Offsets in makedumpfile's `disk_dump_header` (`sizes`) and `kdump_sub_header`, which follow the size of a word. */
const LAYOUTS = [
  { word: 4, sizes: 416, split: 8, pfns: 12, info: 20, notes: 32, pfns64: 56 },
  { word: 8, sizes: 428, split: 12, pfns: 16, info: 32, notes: 48, pfns64: 80 },
] as const;

export interface Span {
  readonly offset: number;
  readonly size: number;
}

export interface KdumpHeader {
  /** As `uname -m` has it. */
  readonly machine: string;
  readonly pageSize: number;
  readonly kernelBase: bigint;
  readonly notes: Span;
  readonly vmcoreInfo: Span;
  /** Offsets in the file. */
  readonly existing: number;
  readonly dumped: number;
  readonly descriptors: number;
  /** The page frames that this file covers: all, unless it is one of those of `--split`. */
  readonly frames: { readonly start: number; readonly end: number };
  readonly isSplit: boolean;
}

export function readKdumpHeader(bytes: Bytes, name: string): KdumpHeader {
  const refusal = (flaw: string) =>
    new InputError(`${name} is a kdump file, but ${flaw}`, 'dump or copy it again');
  const head = slice(bytes, 0, HEADER_SIZE);
  if (head.length < HEADER_SIZE) throw refusal('is truncated inside its header');
  const version = head.readUInt32LE(VERSION);
  if (version > 0xff && head.readUInt32BE(VERSION) <= 0xff)
    throw new InputError(`${name} is a big-endian kdump file, which is not supported`, RAW_HINT);
  const layout = LAYOUTS.find(
    ({ sizes }) => PAGE_SIZES.includes(head.readUInt32LE(sizes)) && head.readUInt32LE(sizes + 4) > 0,
  );
  if (!layout) throw refusal('its header is corrupt');
  const size = (index: number) => head.readUInt32LE(layout.sizes + 4 * index);
  const [pageSize, subBlocks, bitmapBlocks] = [size(0), size(1), size(2)];
  const existing = (1 + subBlocks) * pageSize;
  const bitmapSize = (bitmapBlocks * pageSize) / 2;
  const descriptors = existing + 2 * bitmapSize;
  if (descriptors > bytes.size) throw refusal('is truncated before its first page');

  const sub = viewOf(slice(bytes, pageSize, SUB_HEADER_SIZE));
  /** Each version added fields at the end. */
  const field = (since: number, offset: number, width: WordSize = layout.word) =>
    version >= since ? Number(getWord(sub, offset, width, 'little')) : 0;
  const span = (since: number, offset: number) => ({
    offset: field(since, offset, 8),
    size: field(since, offset + 8),
  });
  const frame = (index: number) =>
    version >= 6 ? field(6, layout.pfns64 + 8 * index, 8) : field(2, layout.pfns + layout.word * index);
  const isSplit = field(2, layout.split, 4) !== 0;
  const end = isSplit ? frame(1) : version >= 6 ? frame(2) : size(3);
  return {
    machine: head.toString('latin1', UNAME_MACHINE, UNAME_MACHINE + UNAME_SIZE).split('\0')[0] ?? '',
    pageSize,
    kernelBase: getWord(sub, 0, layout.word, 'little'),
    notes: span(4, layout.notes),
    vmcoreInfo: span(3, layout.info),
    existing,
    dumped: existing + bitmapSize,
    descriptors,
    frames: { start: isSplit ? frame(0) : 0, end: Math.min(end, 8 * bitmapSize) },
    isSplit,
  };
}
