import { spawnSync } from 'node:child_process';
import { readSync } from 'node:fs';
import { InputError } from '../../core/input-error.ts';

/** Node's own pipes are sockets, which QEMU cannot open by name and we cannot look into. */
export function makeFifos(paths: readonly string[]): void {
  const made = spawnSync('mkfifo', ['-m', '600', ...paths], { encoding: 'utf8' });
  if (made.status !== 0)
    throw new InputError(
      `cannot make a pipe for QEMU: ${made.error?.message ?? made.stderr.trim()}`,
      'it needs `mkfifo`, and a TMPDIR that can hold one',
    );
}

/** Returns how many bytes there were. */
export function readWaiting(descriptor: number, into: Buffer): number {
  try {
    return readSync(descriptor, into);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    return 0;
  }
}
