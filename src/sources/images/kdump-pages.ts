// The pages of a kdump file, each compressed by itself.
import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { zlib } from '../files/builtins.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { snappy, zstd } from '../files/codec-libraries.ts';
import { unpackLzo } from '../files/lzo.ts';
import type { KdumpHeader } from './kdump-header.ts';

export const DESCRIPTOR_SIZE = 24;
/** Of the latest pages. All the pages of zeros share their data, and so one place here. */
const CACHE_SIZE = 4 * 2 ** 20;

export interface Descriptor {
  readonly offset: number;
  readonly size: number;
  readonly flags: number;
}

export function descriptorAt(table: Buffer, at: number): Descriptor {
  return {
    offset: table.readUInt32LE(at) + table.readUInt32LE(at + 4) * 2 ** 32,
    size: table.readUInt32LE(at + 8),
    flags: table.readUInt32LE(at + 12),
  };
}

/** The library allocates whatever a frame claims. A page's is one segment, with its size less 256 in two bytes. */
function unpackZstd(packed: Buffer, most: number): Uint8Array {
  const isOneSegment = packed.readUInt8(4) & 0x20;
  const fits = isOneSegment
    ? (packed.readUInt8(4) & 0xc3) === 0x40 && packed.readUInt16LE(5) + 256 <= most
    : packed.readUInt8(4) < 0x40 && packed.readUInt8(5) >> 3 <= 13;
  if (!fits) throw new Error('the frame is larger than a page');
  return zstd().decompress(packed);
}

/** By a descriptor's flags. */
const CODECS: Readonly<Record<number, (packed: Buffer, most: number) => Uint8Array>> = {
  0: (packed) => packed,
  1: (packed, most) => zlib().inflateSync(packed, { maxOutputLength: most, chunkSize: most + 64 }),
  2: unpackLzo,
  4: (packed, most) => snappy().uncompress(packed, most),
  32: unpackZstd,
};

export function isSound(
  { offset, size, flags }: Descriptor,
  { descriptors, pageSize }: KdumpHeader,
): boolean {
  return (
    offset > descriptors && flags in CODECS && (flags ? size > 0 && size <= pageSize : size === pageSize)
  );
}

/** The dumped pages one after another, each unpacked when it is read. */
export class KdumpPages implements Bytes {
  readonly size: number;
  /** By the offset of their data. */
  private readonly cache = new Map<number, Uint8Array>();

  constructor(
    private readonly file: Bytes,
    private readonly name: string,
    private readonly header: KdumpHeader,
    count: number,
  ) {
    this.size = count * header.pageSize;
  }

  read(offset: number, into: Uint8Array): void {
    const { pageSize, descriptors } = this.header;
    const first = Math.floor(offset / pageSize);
    const count = Math.ceil((offset + into.length) / pageSize) - first;
    const table = slice(this.file, descriptors + first * DESCRIPTOR_SIZE, count * DESCRIPTOR_SIZE);
    for (let done = 0, at = 0; done < into.length; at += DESCRIPTOR_SIZE) {
      const within = (offset + done) % pageSize;
      const part = this.page(descriptorAt(table, at)).subarray(within, within + into.length - done);
      into.set(part, done);
      done += part.length;
    }
  }

  close(): void {
    this.file.close();
  }

  private page(descriptor: Descriptor): Uint8Array {
    const known = this.cache.get(descriptor.offset);
    if (known) return known;
    if (this.cache.size * this.header.pageSize >= CACHE_SIZE) this.cache.clear();
    const page = this.unpack(descriptor);
    this.cache.set(descriptor.offset, page);
    return page;
  }

  private unpack({ offset, size, flags }: Descriptor): Uint8Array {
    const { pageSize } = this.header;
    const packed = slice(this.file, offset, Math.min(size, pageSize));
    let flaw = 'it does not fill a page';
    try {
      const page = CODECS[flags]?.(packed, pageSize);
      if (page?.length === pageSize) return page;
    } catch (error) {
      flaw = (error as Error).message;
    }
    throw new InputError(
      `${this.name} is corrupt: the page at offset ${hex(offset)} cannot be unpacked (${flaw})`,
      'dump or copy it again; its other pages can still be read',
    );
  }
}
