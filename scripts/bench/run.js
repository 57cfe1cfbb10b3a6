// A healthy kernel's boot under `mmudbg run`, beside the same QEMU command alone.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { BIN, ENV, inTurns, isInstalled, print, printRatio, ROOT } from './measure.js';

const [QEMU, TOOLS] = ['qemu-system-riscv64', 'riscv64-linux-gnu-'];

/** From a cold start until the guest prints its prompt. */
export async function timeToPrompt([program, ...words]) {
  const start = performance.now();
  const child = spawn(program, words, { env: ENV, stdio: ['ignore', 'pipe', 'ignore'] });
  const closed = once(child, 'close');
  const first = await Promise.race([once(child.stdout, 'data'), closed]);
  const ms = performance.now() - start;
  child.stdout.resume();
  const [status] = await closed;
  if (status !== 0 || !String(first).startsWith('$'))
    throw new Error(`${program} did not boot: status ${status}`);
  return ms;
}

export async function boots(folder) {
  const what = 'a healthy boot under `run`';
  if (![QEMU, `${TOOLS}as`].every(isInstalled))
    return print(what, 'not measured', `needs ${QEMU} and ${TOOLS}as`, '', '');
  const [object, kernel] = [join(folder, 'boot.o'), join(folder, 'boot.elf')];
  execFileSync(`${TOOLS}as`, ['-march=rv64ima_zicsr', '-o', object, join(ROOT, 'scripts/bench/boot.S')]);
  execFileSync(`${TOOLS}ld`, ['-Ttext=0x80000000', '-N', '-e', 'start', '-o', kernel, object], {
    stdio: 'pipe',
  });
  const options = '-M virt -smp 3 -bios none -nographic -nic none -kernel'.split(' ');
  const qemu = [QEMU, ...options, kernel];
  const watched = [process.execPath, BIN, 'run', '--', ...qemu];
  const sanitized = [process.execPath, BIN, 'run', '--sanitize', '--', ...qemu];
  const [alone, ours, checked] = await inTurns(
    11,
    [qemu, watched, sanitized].map((command) => () => timeToPrompt(command)),
  );
  printRatio(what, ours, 'QEMU alone', alone, 1.3);
  printRatio('the same under `run --sanitize`', checked, 'QEMU alone', alone, 10);
}
