// Tells whether a file is still the one that a state was saved with. A copy must pass, so times alone will not do.
import { statSync } from 'node:fs';
import { crypto } from './builtins.ts';
import { type Bytes, slice, withBytes } from './bytes.ts';

/** What the file system says of a file, and changes with every write. */
export interface Stamp {
  readonly size: number;
  readonly modified: number;
  readonly inode: number;
}

export interface Fingerprint extends Omit<Stamp, 'inode'> {
  /** Undefined if the file had changed by the time that it was asked for. */
  readonly digest: string | undefined;
}

/** A larger file is sampled, so that a saved state opens at once whatever the size of its image. */
const MOST_HASHED = 256 * 2 ** 20;
const PIECES = 4096;
const SAMPLE_SIZE = 4096;

export function stampOf(path: string): Stamp | undefined {
  try {
    const { size, mtimeMs, ino } = statSync(path);
    return { size, modified: mtimeMs, inode: ino };
  } catch {
    return undefined;
  }
}

export function sameStamp(a: Stamp | undefined, b: Stamp | undefined): boolean {
  return a?.size === b?.size && a?.modified === b?.modified && a?.inode === b?.inode;
}

function digestOfBytes(bytes: Bytes): string {
  const hash = crypto().createHash('sha256');
  const stride = Math.max(Math.ceil(bytes.size / PIECES), 2 ** 16);
  for (let offset = 0; offset < bytes.size; offset += stride)
    hash.update(slice(bytes, offset, bytes.size > MOST_HASHED ? SAMPLE_SIZE : stride));
  return hash.digest('hex').slice(0, 16);
}

const digestOf = (path: string) => withBytes(path, path, digestOfBytes);

/** `stamp` is the file's from when it was opened. */
export function fingerprintOf(path: string, stamp: Stamp): Fingerprint {
  const digest = sameStamp(stamp, stampOf(path)) ? digestOf(path) : undefined;
  return { size: stamp.size, modified: Math.floor(stamp.modified), digest };
}

export function compareWith(path: string, stamp: Stamp, saved: Fingerprint): 'same' | 'changed' | 'unsure' {
  if (stamp.size !== saved.size || (saved.digest && saved.digest !== digestOf(path))) return 'changed';
  const isConclusive = saved.digest !== undefined && stamp.size <= MOST_HASHED;
  return isConclusive || Math.floor(stamp.modified) === saved.modified ? 'same' : 'unsure';
}

export function fingerprintText({ size, modified, digest }: Fingerprint): string {
  return [size, modified, ...(digest ? [digest] : [])].join(':');
}

export function parseFingerprint(text: string): Fingerprint | undefined {
  const [, size, modified, digest] = /^(\d+):(-?\d+)(?::([\da-f]{16}))?$/.exec(text) ?? [];
  return size ? { size: Number(size), modified: Number(modified), digest } : undefined;
}
