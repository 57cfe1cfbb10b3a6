import { counted } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { isFile } from '../../sources/files/bytes.ts';
import { notice, type Task, wait } from '../../task/output.ts';
import { isForMachine } from '../code-match.ts';
import { otherMachine } from '../places.ts';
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
    if (program) {
      const { symbols, machine, reading } = session;
      symbols.add(program);
      if (!quietly || program.file.flaws.size > 0) yield* program.shortfalls.map(notice);
      if (reading && !isForMachine(machine, program.file)) yield notice(otherMachine(machine, program.file));
      else if (!quietly)
        yield {
          ...notice(`read ${counted(program.file.symbols.length, 'symbol')} from ${name}`),
          routine: true,
        };
    } else if (!quietly)
      throw new InputError(`${name} is not an ELF file`, 'give the linked kernel, from before any objcopy');
  } catch (error) {
    if (!quietly || !(error instanceof InputError)) throw error;
    yield notice(error.message);
  }
}
