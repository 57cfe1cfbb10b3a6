import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { InputError } from '../../core/input-error.ts';
import { forCommand } from '../../core/quoting.ts';
import { slice, withBytes } from './bytes.ts';
import { withFile } from './file-error.ts';
import { decodeText } from './text.ts';

/** The first words of every saved state, of any version. */
export const SAVED_STATE_MARK = '# A state saved by mmudbg';

export function isSavedState(head: Uint8Array): boolean {
  return decodeText(head.subarray(0, 256)).text.startsWith(SAVED_STATE_MARK);
}

/** The mode counts too, since root is allowed to write anything. */
function isReadOnly(path: string, mode: number): boolean {
  try {
    accessSync(path, constants.W_OK);
    return (mode & 0o222) === 0;
  } catch {
    return true;
  }
}

function holdsSavedState(path: string, name: string): boolean {
  return withBytes(path, name, (file) => isSavedState(slice(file, 0, 256)));
}

/** Refuses a file that the user would hardly want a saved state to replace. */
export function checkReplaceable(path: string, name: string): void {
  const stats = withFile('write', name, () => statSync(path, { throwIfNoEntry: false }));
  if (!stats?.isFile()) return;
  const hint = `choose another name, or replace it with \`save ${forCommand(name)} force\``;
  if (isReadOnly(path, stats.mode)) throw new InputError(`${name} is read-only, and was left alone`, hint);
  // A link counts by what it leads to.
  const isScript = /\.mmu$/i.test(realpathSync(path));
  if (stats.size > 0 && !isScript && !holdsSavedState(path, name))
    throw new InputError(`${name} exists and is not a saved state, so it was left alone`, hint);
}
