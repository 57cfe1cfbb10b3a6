// Keeps the edits that a quit or a hangup would drop, for --resume.
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { InputError } from '../../core/input-error.ts';
import { withFile } from '../../sources/files/file-error.ts';
import { writeAtomically } from '../../sources/files/write-atomically.ts';
import { notice, type Task } from '../../task/output.ts';
import type { Session } from '../session.ts';
import { savedState } from './saved-state.ts';

const MOST_KEPT = 50;
/** They sort by their time. */
const NAME = /^unsaved-[\dT-]+Z-\d+\.mmu$/;

/** The XDG specification has a relative path ignored. */
function stateFolder(): string {
  const given = process.env.XDG_STATE_HOME ?? '';
  return join(isAbsolute(given) ? given : join(homedir(), '.local/state'), 'mmudbg');
}

function keptIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => NAME.test(name))
      .sort()
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}

export function* keepUnsavedEdits(session: Session): Task {
  if (!session.hasUnsavedEdits) return;
  const folder = stateFolder();
  const path = join(folder, `unsaved-${new Date().toISOString().replace(/[:.]/g, '-')}-${process.pid}.mmu`);
  try {
    withFile('make', folder, () => mkdirSync(folder, { recursive: true, mode: 0o700 }));
    writeAtomically(path, path, yield* savedState(session, path));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return yield* [notice(`your edits could not be kept: ${error.message}`)];
  }
  for (const old of keptIn(folder).slice(0, -MOST_KEPT)) rmSync(old, { force: true });
  yield notice(`your edits are kept in ${path}; \`mmudbg --resume\` reopens them`);
}

export function newestUnsaved(): string {
  const folder = stateFolder();
  const newest = keptIn(folder).at(-1);
  if (newest) return newest;
  throw new InputError(
    `there are no unsaved edits in ${folder}`,
    'they are kept when you quit the interface, or it is hung up, after an edit',
  );
}
