import { InputError } from '../core/input-error.ts';
import { forShell } from '../core/quoting.ts';
import type { LaunchedGuest } from '../guest/launch/launched-guest.ts';
import { FIXED_CPUS } from '../guest/replay/recordable.ts';
import type { Errand } from '../guest/replay/replay.ts';
import { progress, type Task, wait } from '../task/output.ts';

const PROGRESS_MS = 100;

/** Runs a replay with its progress shown. It ends when the task is interrupted. */
export function* replaying<Result>(work: (errand: Errand) => Promise<Result>): Task<Result> {
  const abort = new AbortController();
  let reached = '';
  const outcome = work({
    signal: abort.signal,
    progress(latest) {
      reached = `: ${latest}`;
    },
  });
  const ended = Promise.allSettled([outcome]).then(() => true);
  const pause = () => new Promise<boolean>((resolve) => setTimeout(resolve, PROGRESS_MS, false));
  try {
    while (!(yield* wait(Promise.race([ended, pause()]))))
      yield progress(() => `replaying the recording${reached}`);
    return yield* wait(outcome);
  } finally {
    abort.abort();
  }
}

export function commandThatRecords(guest: LaunchedGuest | undefined): string {
  const { program, options } = guest?.options.command ?? {
    program: 'qemu-system-ARCH',
    options: [['ARGS...']],
  };
  return `mmudbg run --record -- ${[program, ...(options.flat() as string[])].map(forShell).join(' ')}`;
}

export function notRecorded(guest: LaunchedGuest | undefined, what: string): InputError {
  if (guest?.isRecordable === false)
    return new InputError(
      `${what} needs a recording, but ${FIXED_CPUS.reason}`,
      '`break fault` stops the guest at each fault from now on',
    );
  return new InputError(`${what} needs a recording`, `this makes one: ${commandThatRecords(guest)}`);
}
