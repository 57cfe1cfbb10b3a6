import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const TARGETS = {
  riscv64: {
    source: 'kernel.S',
    prefix: 'riscv64-linux-gnu-',
    as: ['-march=rv64ima_zicsr'],
    ld: ['-Ttext=0x80000000'],
    qemu: ['qemu-system-riscv64', '-M', 'virt', '-bios', 'none'],
  },
  x86: {
    source: 'kernel-x86.S',
    prefix: 'x86_64-linux-gnu-',
    as: ['--32'],
    ld: ['-m', 'elf_i386', '-Ttext=0x100000'],
    qemu: ['qemu-system-i386', '-device', 'isa-debug-exit,iobase=0xf4'],
  },
};

/** Returns the QEMU command for a variant of this folder's kernels, less its console. */
export function commandFor(target, ...variants) {
  const { source, prefix, as, ld, qemu } = TARGETS[target];
  const folder = mkdtempSync(join(tmpdir(), 'kernel-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const [object, kernel] = [join(folder, 'kernel.o'), join(folder, 'kernel.elf')];
  const choices = variants.flatMap((name) => ['--defsym', `${name}=1`]);
  execFileSync(`${prefix}as`, [...as, ...choices, '-g', '-o', object, join(import.meta.dirname, source)]);
  execFileSync(`${prefix}ld`, [...ld, '-N', '-e', 'start', '-o', kernel, object], { stdio: 'pipe' });
  return [...qemu, '-m', '64', '-nic', 'none', '-kernel', kernel];
}

export const SERIAL = ['-display', 'none', '-serial', 'stdio'];
