// A text that comes from no file: from standard input, or pasted into the interface.

import { missingRoot } from '../../analysis/missing-root.ts';
import { InputError } from '../../core/input-error.ts';
import { bytesFrom } from '../../sources/files/bytes.ts';
import { looksLikeText } from '../../sources/files/text.ts';
import type { Task } from '../../task/output.ts';
import { runText } from '../execute.ts';
import { untrusted } from '../provenance.ts';
import type { Session } from '../session.ts';
import { pasteIn } from './recognise.ts';
import { takePaste } from './take-paste.ts';

/** All or nothing. Returns false, having done nothing, if the text is a script. */
export function* openPaste(session: Session, content: Buffer, name: string): Task<boolean> {
  if (!looksLikeText(content.subarray(0, 64 * 1024)))
    throw new InputError(`${name} is not text`, 'a memory image has to be given as a file');
  const paste = yield* pasteIn(bytesFrom(content), name, session);
  if (!paste) return false;
  const { title, pastes } = session;
  yield* session.allOrNothing(takePaste(session, paste, { name }));
  session.rename(pastes && title ? title : name);
  session.markSaved();
  return true;
}

/** One who opens a paste wants to know why, or where it shows no trouble, what is mapped. */
export function* explainPaste(session: Session): Task {
  const { pastes, incident, machine, timeline } = session;
  if (!pastes?.told.kit || timeline.program.length > 0) return;
  const hasEntries = machine.memory.backing.ranges.length > 0 && !missingRoot(machine);
  const isMap = !incident && (pastes.ranges.length > 0 || hasEntries);
  if (!incident && !isMap && machine.registers.known('ip') === undefined) return;
  const command = isMap ? 'map' : 'why';
  yield* runText(session, command, untrusted(command));
}
