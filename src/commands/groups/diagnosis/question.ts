import type { Question } from '../../../analysis/why/question.ts';
import type { AccessResult } from '../../../core/access.ts';
import { InputError } from '../../../core/input-error.ts';
import type { Arguments } from '../../../language/arguments.ts';
import type { Session } from '../../../session/session.ts';
import { parseProbe } from '../access.ts';

export const QUESTION_USAGE = '[VA [read|write|fetch]]';

/** The access under way, or else the last one, or else the one that is waiting to be stepped. */
function defaultAccess({ timeline, machine }: Session): AccessResult | undefined {
  const { current, taken, last, queue } = timeline;
  const underWay = taken > 0 ? current?.request : undefined;
  const unfinished = underWay ?? (last ? undefined : queue[0]?.accesses?.(machine).first);
  return unfinished ? machine.rehearse(unfinished) : last;
}

/** The words after `why`. Undefined where a guest's incident has no access to explain. */
export function parseQuestion(args: Arguments): (session: Session) => Question | undefined {
  const given = args.done ? undefined : parseProbe(args);
  return (session) => {
    const { machine, incident } = session;
    const result = given ? machine.rehearse(given(machine)) : defaultAccess(session);
    if (!result && incident) return undefined;
    if (!result)
      throw new InputError(
        'no access has finished yet',
        'make one with `read`, `write` or `fetch`, or ask `why VA`',
      );
    return { result, registers: {}, story: incident?.access?.va === result.request.va ? incident.story : [] };
  };
}
