import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { MAX_SEGMENTS } from './elf-core.ts';
import type { Image } from './image.ts';
import { type Segment, segmentedMemory } from './segments.ts';

/** 0x4c694d45, little-endian. */
export const LIME_MAGIC = 'EMiL';
const HEADER_SIZE = 32;

/** Each range follows a header of magic, version, first address and last address. */
export function readLime(bytes: Bytes, name: string): Image {
  const segments: Segment[] = [];
  const damage: string[] = [];
  for (let offset = 0; offset < bytes.size; ) {
    const header = slice(bytes, offset, HEADER_SIZE);
    const flaw = segments.length === MAX_SEGMENTS ? `has more than ${MAX_SEGMENTS} ranges` : flawIn(header);
    if (flaw && segments.length === 0)
      throw new InputError(`${name} ${flaw}`, 'take it again with format=lime');
    if (flaw) {
      damage.push(`${name} ${flaw}, at offset ${hex(offset)}; what follows is left out`);
      break;
    }
    const [start, end] = [header.readBigUInt64LE(8), header.readBigUInt64LE(16) + 1n];
    segments.push({ start, end, offset: BigInt(offset + HEADER_SIZE) });
    offset += HEADER_SIZE + Number(end - start);
  }
  const { memory, warnings } = segmentedMemory(bytes, segments, name);
  return { format: 'LiME image', memory, warnings: [...warnings, ...damage] };
}

function flawIn(header: Buffer): string | undefined {
  if (header.length < HEADER_SIZE) return 'is truncated inside a LiME header';
  if (header.toString('latin1', 0, 4) !== LIME_MAGIC)
    return 'is corrupt: a LiME header lacks its magic number';
  if (header.readUInt32LE(4) !== 1)
    return `has LiME version ${header.readUInt32LE(4)}, and only version 1 is supported`;
  return header.readBigUInt64LE(16) < header.readBigUInt64LE(8)
    ? 'is corrupt: a LiME range ends before it starts'
    : undefined;
}
