import type { Machine } from '../arch/machine.ts';
import type { AccessRequest } from '../core/access.ts';
import type { Va } from '../core/address.ts';

/** The accesses of one line: a single one, or a sweep. */
export interface AccessRun {
  readonly first: AccessRequest;
  readonly sweep?: { readonly end: Va; readonly stride: bigint };
}

/** A command, as far as the debugger needs to know it. */
export interface Line {
  /** Without its comment. */
  readonly text: string;
  readonly comment: string;
  /** The comment lines above it. */
  readonly notes: readonly string[];
  /** On a program's last line: the comment lines below it. */
  readonly closing?: readonly string[];
  /** Where it is written, if in a file. */
  readonly origin: { readonly file: string; readonly line: number } | undefined;
  /** Nobody wrote it: it stands for a side effect of the command that follows. */
  readonly implied?: boolean;
  /** It changes the machine in a way that the user would miss. */
  readonly isEdit?: boolean;
  /** It only checks a result, and so gives that away. */
  readonly isAssertion?: boolean;
  /** Somebody gave it to see what would happen, so a program's checks need not hold after it. */
  readonly isExperiment?: boolean;
  /** If it names a file: the text that means the same in a script in `directory`. */
  textFrom?(directory: string): string;
  /** Present on a line that makes accesses, which the debugger then steps by itself. */
  readonly accesses?: ((machine: Machine) => AccessRun) | undefined;
}

export interface Access {
  readonly request: AccessRequest;
  readonly run: AccessRun;
  readonly line: Line;
  readonly inProgram: boolean;
}

/** The next access of a sweep. */
export function following({ request, run, line, inProgram }: Access): Access | undefined {
  if (!run.sweep) return undefined;
  const va = request.va + run.sweep.stride;
  return va < run.sweep.end
    ? { request: { kind: request.kind, va, size: request.size }, run, line, inProgram }
    : undefined;
}
