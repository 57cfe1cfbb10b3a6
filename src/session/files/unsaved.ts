// Keeps the edits that a quit or a hangup would drop, for --resume.
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, isAbsolute, join } from 'node:path';
import { InputError } from '../../core/input-error.ts';
import { withFile } from '../../sources/files/file-error.ts';
import { writeAtomically } from '../../sources/files/write-atomically.ts';
import { notice, type Task } from '../../task/output.ts';
import type { Session } from '../session.ts';
import { type Saveable, savedState } from './saved-state.ts';

const MOST_KEPT = 50;
/** They sort by their time. */
const NAME = /^\d{8}-\d{9}-(.*)\.mmu$/;

export type Unsaved = Saveable & { readonly title: string };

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

/** The session as it is now, if it has edits that would be lost with it. */
export function unsavedIn(session: Session): Unsaved | undefined {
  const { timeline, breakpoints, incident, reading, pastes, title = 'edits' } = session;
  return session.hasUnsavedEdits ? { timeline, breakpoints, incident, reading, pastes, title } : undefined;
}

export function* keepEdits(unsaved: Unsaved | undefined): Task {
  if (!unsaved) return;
  const folder = stateFolder();
  const time = new Date()
    .toISOString()
    .replace(/[-:.Z]/g, '')
    .replace('T', '-');
  const subject = unsaved.title
    .replace(/\.mmu$/, '')
    .replace(/[^\w.-]+/g, '-')
    .slice(-40);
  const path = join(folder, `${time}-${subject}.mmu`);
  try {
    withFile('make', folder, () => mkdirSync(folder, { recursive: true, mode: 0o700 }));
    writeAtomically(path, path, yield* savedState(unsaved, path));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return yield* [notice(`your edits could not be kept: ${error.message}`)];
  }
  for (const old of keptIn(folder).slice(0, -MOST_KEPT)) rmSync(old, { force: true });
  yield notice('your edits are kept: `mmudbg --resume` reopens them');
}

/** The newest that were kept, and what they were edits of. */
export function newestUnsaved(): { path: string; title: string } {
  const folder = stateFolder();
  const newest = keptIn(folder).at(-1);
  if (newest) return { path: newest, title: NAME.exec(basename(newest))?.[1] ?? '' };
  throw new InputError(
    `there are no unsaved edits in ${folder}`,
    'they are kept when you quit the interface, or it is hung up, after an edit',
  );
}
