import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './files.ts';
import { compiled } from './toolchain.ts';

export const C_KERNELS = join(ROOT, 'test/guest/kernels/c');
export const C_CASES = JSON.parse(readFileSync(join(C_KERNELS, 'cases.json'), 'utf8'));

/**
 * Builds `x86-32`, `x86-64`, `riscv64` or `aarch64` with one of its bugs, or takes it from an earlier run.
 * Returns the ELF's path, its case, and the words of the QEMU command that boots it.
 */
export function cKernel(name, bug = 0, level = 0, flags = []) {
  const found = C_CASES.find((each) => each.kernel === `${name}.c` && each.bug === bug);
  const words = [...found.build.replace('-O0', `-O${level}`).split(' ').slice(0, -2), ...flags];
  const sources = [found.kernel, 'kernel.ld'].map((file) => join(C_KERNELS, file));
  const path = compiled(`${name}-${bug}.elf`, sources, (elf) => [[...words, '-o', elf]], C_KERNELS);
  return { path, case: found, qemu: [...found.qemu.split(' ').slice(0, -1), path] };
}
