import { zlib } from './builtins.ts';
import { type Bytes, slice } from './bytes.ts';

/** No deflate stream packs better. */
const BEST_RATIO = 1032;
const PAGE = 4096;
const OUTPUT_CHUNK = 256 * PAGE;
const INPUT_CHUNK = 64 * 1024;
const ZEROS = Buffer.alloc(OUTPUT_CHUNK);

export type Packing = 'gzip' | 'zlib';

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;
}

/** As LiME's `compress=1` writes. Its two-byte header could well be memory, so the start has to unpack too. */
export function isZlib(bytes: Bytes): boolean {
  const head = slice(bytes, 0, PAGE);
  if (head.length < 8 || (head.readUInt8() & 0x8f) !== 8 || head.readUInt16BE() % 31 !== 0) return false;
  try {
    const start = zlib().inflateSync(head, { finishFlush: zlib().constants.Z_SYNC_FLUSH });
    return start.length >= PAGE / 2;
  } catch {
    return false;
  }
}

/** A gzip file ends in its unpacked size, modulo 4 GiB. It is at least that large, unless it is damaged. */
export function leastUnpackedSize(packed: Bytes): number {
  const stated = packed.size < 18 ? 0 : slice(packed, packed.size - 4, 4).readUInt32LE();
  return Math.min(stated, packed.size * BEST_RATIO);
}

/** Unpacked content. Pages of zeros, which are most of a memory image, take no room, nor does a page that repeats the last. */
export class SparseBytes implements Bytes {
  size = 0;
  /** Why the stream ended early, if it did. */
  damage: string | undefined;
  private readonly pages = new Map<number, Uint8Array>();

  private previous: Uint8Array | undefined;
  /** The bytes of memory that it takes. */
  held = 0;

  append(chunk: Buffer): void {
    const isZero = (part: Buffer) => part.equals(ZEROS.subarray(0, part.length));
    if (!isZero(chunk)) {
      for (const { page, within, from, to } of spans(this.size, chunk.length)) {
        const part = chunk.subarray(from, to);
        if (isZero(part)) continue;
        const stored = this.pages.get(page) ?? this.newPage(part);
        stored.set(part, within);
        this.pages.set(page, stored);
      }
    }
    this.size += chunk.length;
  }

  read(offset: number, into: Uint8Array): void {
    into.fill(0);
    for (const { page, within, from, to } of spans(offset, into.length)) {
      const stored = this.pages.get(page);
      if (stored) into.set(stored.subarray(within, within + to - from), from);
    }
  }

  close(): void {}

  private newPage(content: Buffer): Uint8Array {
    if (!this.previous || !content.equals(this.previous)) {
      this.previous = new Uint8Array(PAGE);
      this.held += PAGE;
    }
    return this.previous;
  }
}

function* spans(offset: number, length: number) {
  for (let from = 0; from < length; ) {
    const within = (offset + from) % PAGE;
    const to = Math.min(length, from + PAGE - within);
    yield { page: Math.floor((offset + from) / PAGE), within, from, to };
    from = to;
  }
}

/** Unpacks `packed` into `into`, and yields after each piece of input. A damaged stream is kept as far as it goes. */
export async function* gunzip(packed: Bytes, into: SparseBytes): AsyncGenerator<number, void, void> {
  const stream = zlib().createUnzip({ chunkSize: OUTPUT_CHUNK });
  stream.on('data', (chunk: Buffer) => into.append(chunk));
  const closed = new Promise<void>((resolve) => stream.on('close', resolve));
  stream.on('error', (error: NodeJS.ErrnoException) => {
    into.damage = error.code === 'Z_BUF_ERROR' ? 'truncated' : `corrupt (${error.message})`;
  });
  try {
    for (let offset = 0; offset < packed.size && !stream.destroyed; offset += INPUT_CHUNK) {
      await Promise.race([
        closed,
        new Promise((resolve) => stream.write(slice(packed, offset, INPUT_CHUNK), resolve)),
      ]);

      yield Math.min(1, (offset + INPUT_CHUNK) / packed.size);
    }
    stream.end();
    await closed;
  } finally {
    stream.destroy();
  }
}
