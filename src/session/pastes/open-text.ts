// A text that comes from no file: from standard input, or pasted into the interface.

import { InputError } from '../../core/input-error.ts';
import { bytesFrom } from '../../sources/files/bytes.ts';
import { looksLikeText } from '../../sources/files/text.ts';
import type { Task } from '../../task/output.ts';
import { runText } from '../execute.ts';
import type { Session } from '../session.ts';
import { pasteIn } from './recognise.ts';
import { takePaste } from './take-paste.ts';

/** All or nothing. Returns false, having done nothing, if the text is a script. */
export function* openPaste(session: Session, content: Buffer, name: string): Task<boolean> {
  if (!looksLikeText(content.subarray(0, 64 * 1024)))
    throw new InputError(`${name} is not text`, 'a memory image has to be given as a file');
  const paste = yield* pasteIn(bytesFrom(content), name, session);
  if (!paste) return false;
  const checkpoint = session.checkpoint();
  const { title, pastes } = session;
  let finished = false;
  try {
    yield* takePaste(session, paste, { name });
    session.rename(pastes && title ? title : name);
    session.markSaved();
    finished = true;
  } finally {
    if (!finished) checkpoint.restore();
    checkpoint.release();
  }
  return true;
}

/** One who opens a paste wants to know why. */
export function* explainPaste(session: Session): Task {
  if (session.pastes && session.incident)
    yield* runText(session, 'why', { name: 'why', isFile: false, directory: '.', trusted: false });
}
