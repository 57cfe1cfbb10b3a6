import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { ROOT } from './files.ts';

export const C_KERNELS = join(ROOT, 'test/guest/kernels/c');
export const C_CASES = JSON.parse(readFileSync(join(C_KERNELS, 'cases.json'), 'utf8'));

/**
 * Builds `x86-32`, `x86-64`, `riscv64` or `aarch64` with one of its bugs, or takes it from an earlier run.
 * Returns the ELF's path, its case, and the words of the QEMU command that boots it.
 */
export function cKernel(name, bug = 0, level = 0, flags = []) {
  const found = C_CASES.find((each) => each.kernel === `${name}.c` && each.bug === bug);
  const [compiler, ...words] = [
    ...found.build.replace('-O0', `-O${level}`).split(' ').slice(0, -2),
    ...flags,
  ];
  const inputs = [found.kernel, 'kernel.ld'].map((file) => readFileSync(join(C_KERNELS, file), 'utf8'));
  const digest = createHash('sha256')
    .update([C_KERNELS, ...words, ...inputs].join('\0'))
    .digest('hex');
  const folder = join(tmpdir(), `mmudbg-kernels-${userInfo().uid}`, digest.slice(0, 16));
  const path = join(folder, `${name}-${bug}.elf`);
  // A source that is newer than its ELF would not be shown.
  if (!existsSync(path) || statSync(path).mtimeMs < statSync(join(C_KERNELS, found.kernel)).mtimeMs) {
    mkdirSync(folder, { recursive: true });
    const partial = `${path}.${process.pid}`;
    execFileSync(compiler, [...words, '-o', partial], { cwd: C_KERNELS, stdio: 'pipe' });
    renameSync(partial, path);
  }
  return { path, case: found, qemu: [...found.qemu.split(' ').slice(0, -1), path] };
}
