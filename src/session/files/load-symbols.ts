import { InputError } from '../../core/input-error.ts';
import { isFile } from '../../sources/files/bytes.ts';
import { notice, type Task, wait } from '../../task/output.ts';
import type { Session } from '../session.ts';
import { expandPath } from './paths.ts';

interface Manner {
  /** The user did not ask for it, so a file that is no ELF is skipped, and nothing is an error. */
  readonly quietly?: boolean;
  readonly directory?: string;
}

export function* loadSymbols(
  session: Session,
  name: string,
  { quietly, directory = '.' }: Manner = {},
): Task {
  const path = expandPath(name, directory);
  if (quietly && !isFile(path)) return;
  const { readProgram } = yield* wait(import('../../sources/symbols/program.ts'));
  try {
    const program = readProgram(path, name);
    if (program) session.symbols.add(program);
    else if (!quietly)
      throw new InputError(`${name} is not an ELF file`, 'give the linked kernel, from before any objcopy');
  } catch (error) {
    if (!quietly || !(error instanceof InputError)) throw error;
    yield notice(error.message);
  }
}
