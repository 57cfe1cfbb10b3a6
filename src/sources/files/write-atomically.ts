import {
  closeSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { InputError } from '../../core/input-error.ts';
import { withFile } from './file-error.ts';

/** Whatever happens, the file holds either all of its old content or all of the new. */
export function writeAtomically(path: string, name: string, content: string): void {
  withFile('write', name, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile())
      throw new InputError(`cannot write ${name}: it is not a regular file`);
    const target = existing ? realpathSync(path) : path;
    const temporary = `${target}.${process.pid}.tmp`;
    const descriptor = openSync(temporary, 'wx', existing?.mode);
    try {
      writeFileSync(descriptor, content);
      fsyncSync(descriptor);
      renameSync(temporary, target);
    } finally {
      closeSync(descriptor);
      rmSync(temporary, { force: true });
    }
  });
}
