// Puts what a paste holds into the session, adding to what earlier ones told.

import { missingEntryOf } from '../../analysis/path.ts';
import { InputError } from '../../core/input-error.ts';
import type { ImageFile } from '../../sources/files/image-file.ts';
import type { Paste } from '../../sources/pastes/read-paste.ts';
import { notice, type Task } from '../../task/output.ts';
import { runText } from '../execute.ts';
import { takeUpReading } from '../incident.ts';
import { untrusted } from '../provenance.ts';
import type { Session } from '../session.ts';
import { accountOf } from './account.ts';
import { Pastes } from './pastes.ts';
import { startsAfresh, takeMachine } from './take-machine.ts';
import { addBytes, type TakenMemory, takeMemory } from './take-memory.ts';

export interface Origin {
  /** For messages. */
  readonly name: string;
  readonly file?: ImageFile;
  /** Makes what follows one step of the history, where the machine is kept. */
  readonly beginEdit?: () => void;
}

/** For `image`, and so for a saved state, which sets the registers itself. */
export function takeMemoryOnly(
  { machine }: Session,
  { memory = [] }: Paste,
  { file, beginEdit }: Origin,
): void {
  beginEdit?.();
  addBytes(machine, memory, file);
}

export function* takePaste(session: Session, paste: Paste, { name, file, beginEdit }: Origin): Task {
  if (session.guest && !beginEdit)
    throw new InputError('a paste cannot be added to a live guest', 'open it in another mmudbg');
  const isFresh = startsAfresh(session, paste, beginEdit !== undefined);
  const earlier = isFresh ? undefined : session.pastes;
  const access = earlier && session.incident?.access;
  const asked = access && missingEntryOf(session.machine, access.va)?.pa;

  const state = takeMachine(session, paste, { isFresh, earlier, beginEdit });
  const { machine } = session;
  const memory = takeMemory(machine, paste, { file, asked, earlierWalks: earlier?.told.walks ?? [] });
  const pastes = toldWith(earlier ?? new Pastes(), paste, memory);
  session.recordPastes(pastes);
  const incident = machine.registers.isPartial ? pastes.incidentOn(machine) : undefined;
  if (state || earlier) takeUpReading(session, incident, paste.general);
  if (paste.program?.length)
    yield* runText(session, ['program', ...paste.program].join('\n'), untrusted(name));
  yield* accountOf(paste, name, memory, state?.assumptions ?? []).map(notice);
}

function toldWith(earlier: Pastes, paste: Paste, { walks, ranges }: TakenMemory): Pastes {
  const lists = paste.ranges?.length ? paste.ranges : earlier.ranges.filter(({ isOfWalk }) => !isOfWalk);
  return earlier.with({
    ...(paste.machine && { kit: paste.machine.kit }),
    ...(paste.trap && { trap: paste.trap, atTrap: Object.keys(paste.cpus?.[0] ?? {}) }),
    tool: paste.tool ?? earlier.told.tool,
    walks,
    ranges: [...lists, ...ranges],
  });
}
