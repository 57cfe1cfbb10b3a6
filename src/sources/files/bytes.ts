import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { InputError } from '../../core/input-error.ts';
import { withFile } from './file-error.ts';

/** The content of a file, read on demand. */
export interface Bytes {
  readonly size: number;
  /** The span lies within the content. */
  read(offset: number, into: Uint8Array): void;
  /** Only content with gaps has it: whether a span is all there. */
  holds?(offset: number, length: number): boolean;
  close(): void;
}

/** As much of a span as exists. */
export function slice(bytes: Bytes, offset: number, length: number): Buffer {
  const buffer = Buffer.alloc(Math.max(0, Math.min(length, bytes.size - offset)));
  if (buffer.length > 0) bytes.read(offset, buffer);
  return buffer;
}

export const bytesFrom = (content: Buffer): Bytes => ({
  size: content.length,
  read: (offset, into) => into.set(content.subarray(offset, offset + into.length)),
  close() {},
});

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Only a regular file: opening a pipe or a device could block for ever, or have effects. */
export function openBytes(path: string, name: string): Bytes {
  return withFile('open', name, () => {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new InputError(`cannot open ${name}: it is a folder`);
    if (!stats.isFile())
      throw new InputError(
        `cannot open ${name}: it is not a regular file`,
        'to read a pipe, give - as FILE for a paste, or -x - for commands',
      );
    const descriptor = openSync(path, 'r');
    return {
      size: stats.size,
      read(offset, into) {
        const count = withFile('read', name, () => readSync(descriptor, into, 0, into.length, offset));
        if (count < into.length)
          throw new InputError(`${name} has become shorter since it was opened`, 'load it again');
      },
      close: () => closeSync(descriptor),
    };
  });
}

/** Opens a file for as long as `use` takes. */
export function withBytes<Result>(path: string, name: string, use: (bytes: Bytes) => Result): Result {
  const bytes = openBytes(path, name);
  try {
    return use(bytes);
  } finally {
    bytes.close();
  }
}
