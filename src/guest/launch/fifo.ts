import { spawnSync } from 'node:child_process';
import { constants, openSync, readSync } from 'node:fs';
import { Socket } from 'node:net';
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

/** The descriptor is for a child to write to, and the stream ends once that and we have closed it. */
export function openFifo(path: string): { readonly reading: Socket; readonly writing: number } {
  const reading = new Socket({
    fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
    writable: false,
  });
  return { reading: reading.on('error', () => {}), writing: openSync(path, constants.O_WRONLY) };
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
