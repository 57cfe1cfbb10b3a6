import { realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Pa } from '../../core/address.ts';
import type { MemorySource } from '../../core/memory-source.ts';
import {
  compareWith,
  type Fingerprint,
  fingerprintOf,
  type Stamp,
  sameStamp,
  stampOf,
} from './fingerprint.ts';
import type { SparseBytes } from './gunzip.ts';

/** The file that an image was opened from, as it was then. */
export class ImageFile {
  /** With no link among its folders, so that `..` leads where it seems to. */
  readonly path: string;
  private lastSeen: Stamp | undefined;
  private taken: Fingerprint | undefined;

  constructor(
    path: string,
    readonly name: string,
    readonly stamp: Stamp,
    /** Its content, if it is gzipped. */
    readonly unpacked: SparseBytes | undefined,
  ) {
    this.path = join(realpathSync(dirname(path)), basename(path));
    this.lastSeen = stamp;
  }

  get isIntact(): boolean {
    return sameStamp(this.stamp, stampOf(this.path));
  }

  get fingerprint(): Fingerprint {
    this.taken ??= fingerprintOf(this.path, this.stamp);
    return this.taken;
  }

  /** Whether `path` leads to this very file, by whatever links. */
  isAt(path: string): boolean {
    const other = stampOf(path) && realpathSync(path);
    return other !== undefined && stampOf(this.path) !== undefined && other === realpathSync(this.path);
  }

  /** What has happened to the file since this was last asked, in words. */
  news(): string | undefined {
    const now = stampOf(this.path);
    if (sameStamp(now, this.lastSeen)) return undefined;
    this.lastSeen = now;
    if (!now) return `${this.name} has been moved or removed; what is shown is as it was opened`;
    return this.unpacked || now.inode !== this.stamp.inode
      ? `${this.name} has changed since it was opened; what is shown is the old content. \`load\` it again for the new`
      : `${this.name} has changed since it was opened, so what is shown may mix old and new content. \`load\` it again`;
  }

  /** How it differs from the file that a state was saved with, in words. */
  differenceFrom(saved: Fingerprint): string | undefined {
    const verdict = compareWith(this.path, this.stamp, saved);
    if (verdict === 'same') return undefined;
    // The registers and edits still belong to the old content, so a further save goes on saying so.
    if (verdict === 'changed') this.taken = saved;
    const change = verdict === 'changed' ? 'has changed' : 'has been written or copied, and may have changed';
    return `${this.name} ${change} since this state was saved; the saved registers and edits may not fit it`;
  }
}

/** Where raw bytes go, and which of the file's they are. */
export interface Placement {
  readonly pa: Pa;
  readonly offset?: bigint | undefined;
  readonly size?: bigint | undefined;
}

/** Memory that a saved state can refer to. */
export interface FileSource extends MemorySource {
  readonly file: ImageFile;
  readonly at: Placement | undefined;
}

export function isFromFile(source: MemorySource): source is FileSource {
  return 'file' in source;
}

export function filesOf(sources: readonly MemorySource[]): ImageFile[] {
  return [...new Set(sources.filter(isFromFile).map(({ file }) => file))];
}
