import { InputError } from '../core/input-error.ts';
import type { Stub } from './stub/stub.ts';

/** Resets the machine and leaves it stopped, with its registers as after power-on. RAM keeps its content. */
export async function reboot({ connection, cpus, profile }: Stub): Promise<void> {
  await connection.monitor('system_reset');
  connection.runs++;
  if (!(await connection.monitor('info status')).includes('prelaunch'))
    throw new InputError(
      'QEMU has not reset the guest, which it refuses under -no-reboot',
      'start it again with -S and `break fault`, or put `mmudbg run --` before its command',
    );
  const zero = '00'.repeat(8);
  await Promise.all(
    cpus.flatMap(({ thread, registerNumbers }) => [
      connection.request(`Hg${thread}`),
      ...(profile.vectors?.survivingReset ?? [])
        .flatMap((name) => registerNumbers.get(name) ?? [])
        .map((number) => connection.request(`P${number.toString(16)}=${zero}`)),
    ]),
  );
}
