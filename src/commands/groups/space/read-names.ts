import { Names } from '../../../analysis/sections/names.ts';
import { onceFetched } from '../../../analysis/work.ts';
import type { Pa } from '../../../core/address.ts';
import type { Session } from '../../../session/session.ts';
import type { Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';

/** Without symbols it reads nothing, and names nothing. */
export function readNames(
  { machine, symbols }: Pick<Session, 'machine' | 'symbols'>,
  root: Pa | undefined,
): Task<Names> {
  return withProgress(
    machine,
    onceFetched(() => new Names(machine, symbols, root)),
  );
}
