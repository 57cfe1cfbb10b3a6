import { longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { type Bytes, slice } from './bytes.ts';

export const MAX_UNPACKED = 8 * 2 ** 30;
/** What is not zero has to be held in memory. */
const MAX_HELD = 2 * 2 ** 30;

const PAGE = 4096;
const OUTPUT_CHUNK = 256 * PAGE;
const INPUT_CHUNK = 64 * 1024;
const ZEROS = Buffer.alloc(OUTPUT_CHUNK);

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;
}

export function tooLarge(name: string, what: string, limit: number): InputError {
  return new InputError(
    `${name} unpacks to more than ${longSize(BigInt(limit))}${what}`,
    'unpack it with gunzip first: a plain file is read lazily, whatever its size',
  );
}

/** Unpacked content. Pages of zeros, which are most of a memory image, take no room. */
export class SparseBytes implements Bytes {
  size = 0;
  /** Why the stream ended early, if it did. */
  damage: string | undefined;
  private readonly pages = new Map<number, Uint8Array>();

  get held(): number {
    return this.pages.size * PAGE;
  }

  append(chunk: Buffer): void {
    const isZero = (part: Buffer) => part.equals(ZEROS.subarray(0, part.length));
    if (!isZero(chunk)) {
      for (const { page, within, from, to } of spans(this.size, chunk.length)) {
        const part = chunk.subarray(from, to);
        if (isZero(part)) continue;
        const stored = this.pages.get(page) ?? new Uint8Array(PAGE);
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
export async function* gunzip(
  packed: Bytes,
  into: SparseBytes,
  name: string,
): AsyncGenerator<number, void, void> {
  const { createGunzip } = await import('node:zlib');
  const stream = createGunzip({ chunkSize: OUTPUT_CHUNK });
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
      if (into.size > MAX_UNPACKED) throw tooLarge(name, '', MAX_UNPACKED);
      if (into.held > MAX_HELD) throw tooLarge(name, ' of data other than zeros', MAX_HELD);
      yield Math.min(1, (offset + INPUT_CHUNK) / packed.size);
    }
    stream.end();
    await closed;
  } finally {
    stream.destroy();
  }
}
