// Why a connection to a stub is of no more use, and what the user can do about it.
import { InputError } from '../../core/input-error.ts';

const STILL_USABLE = 'what was already read stays usable';

const REFUSALS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ENOENT: 'there is no such socket',
  ENOTFOUND: 'there is no such host',
  EACCES: 'permission is denied',
};

export function refused(target: string, { code, message }: NodeJS.ErrnoException): InputError {
  return new InputError(
    `cannot attach to ${target}: ${REFUSALS[code ?? ''] ?? message}`,
    'start QEMU with -gdb tcp:127.0.0.1:1234, or with -gdb unix:PATH,server=on,wait=off',
  );
}

export function silent(target: string, ms: number, hasSpoken: boolean): InputError {
  const cause = `${target} has been silent for ${ms / 1000} s`;
  if (hasSpoken) return new InputError(cause, `${STILL_USABLE}; attach again for the rest`);
  return new InputError(
    `${cause}: it is busy, or is not a GDB stub`,
    'QEMU serves one debugger at a time, so close the other one. This attempt will then pause the guest; `cont` in the monitor resumes it',
  );
}

export function dropped(target: string, hasSpoken: boolean, wasRunning: boolean): InputError {
  if (!hasSpoken)
    return new InputError(
      `${target} closed the connection without a word`,
      'if it is an SSH tunnel, check that QEMU is listening at its far end',
    );
  return new InputError(
    `the connection to ${target} closed: QEMU has exited, or the link dropped`,
    wasRunning
      ? 'if the guest triple-faulted, run QEMU with -no-reboot -no-shutdown, so that it waits to be examined'
      : STILL_USABLE,
  );
}

export function detached(): InputError {
  return new InputError('mmudbg is no longer attached to QEMU', STILL_USABLE);
}
