import { InputError } from '../../core/input-error.ts';
import { zlib } from '../files/builtins.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { isGzip } from '../files/gunzip.ts';

const PLAIN_CHUNK = 256 * 1024;
/** It unpacks to at most 16 MiB. */
const PACKED_CHUNK = 16 * 1024;
const UTF8_MARK = Buffer.of(0xef, 0xbb, 0xbf);

/** A trace's text, a piece at a time, unpacked if it is gzipped. */
export class TraceFile {
  /** How much of the file has been read. */
  share = 0;
  /** Its gzip stream ends early. */
  isTruncated = false;

  constructor(
    private readonly bytes: Bytes,
    private readonly name: string,
  ) {}

  async *pieces(): AsyncGenerator<Buffer, void, void> {
    const source = isGzip(slice(this.bytes, 0, 3)) ? this.unpacked() : this.chunks(PLAIN_CHUNK);
    let recode: ((piece: Buffer) => Buffer) | undefined;
    for await (const piece of source) {
      const isMarked = !recode && piece.subarray(0, 3).equals(UTF8_MARK);
      recode ??= recoderFor(piece);
      yield recode(isMarked ? piece.subarray(3) : piece);
    }
  }

  private *chunks(size: number): Iterable<Buffer> {
    for (let offset = 0; offset < this.bytes.size; offset += size) {
      this.share = offset / this.bytes.size;
      yield slice(this.bytes, offset, size);
    }
  }

  private async *unpacked(): AsyncIterable<Buffer> {
    const stream = zlib().createGunzip({ chunkSize: PLAIN_CHUNK });
    const ready: Buffer[] = [];
    let failure: NodeJS.ErrnoException | undefined;
    let wake = () => {};
    const after = (start: () => void) =>
      new Promise<void>((resolve) => {
        wake = resolve;
        if (stream.closed) resolve();
        else start();
      });
    stream.on('data', (piece: Buffer) => ready.push(piece));
    stream.on('close', () => wake());
    stream.on('error', (error) => {
      failure = error;
    });
    try {
      for (const chunk of this.chunks(PACKED_CHUNK)) {
        await after(() => stream.write(chunk, (error) => error || wake()));
        if (failure) break;
        yield* ready.splice(0);
      }
      await after(() => stream.end());
      this.isTruncated = failure?.code === 'Z_BUF_ERROR';
      if (failure && !this.isTruncated) throw new InputError(`${this.name} is corrupt: ${failure.message}`);
      yield* ready;
    } finally {
      stream.destroy();
    }
  }
}

/** PowerShell's `>` writes UTF-16. */
function recoderFor([first, second]: Buffer): (piece: Buffer) => Buffer {
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  if (!isLittle && !isBig) return (piece) => piece;
  const decoder = new TextDecoder(isLittle ? 'utf-16le' : 'utf-16be');
  return (piece) => Buffer.from(decoder.decode(piece, { stream: true }));
}
