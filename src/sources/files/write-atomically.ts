import {
  closeSync,
  existsSync,
  fchmodSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../core/input-error.ts';
import { withFile } from './file-error.ts';

/** Where a write to `path` lands: a link is followed, even to a file that does not exist yet. */
export function targetOf(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  // `statSync` throws for links that go round.
  statSync(path, { throwIfNoEntry: false });
  return isLink ? targetOf(resolve(realpathSync(dirname(path)), readlinkSync(path))) : path;
}

/** Whatever happens, the file holds either all of its old content or all of the new. */
export function writeAtomically(path: string, name: string, content: string): void {
  withFile('write', name, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile())
      throw new InputError(`cannot write ${name}: it is not a regular file`);
    const target = targetOf(path);
    const temporary = `${target}.${process.pid}.tmp`;
    const descriptor = openSync(temporary, 'wx', existing?.mode);
    try {
      // Opening has applied the umask to it.
      if (existing) fchmodSync(descriptor, existing.mode);
      writeFileSync(descriptor, content);
      fsyncSync(descriptor);
      renameSync(temporary, target);
    } finally {
      closeSync(descriptor);
      rmSync(temporary, { force: true });
    }
  });
}
