import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { testFolder } from '../../support/qemu.ts';
import { assembled } from '../../support/toolchain.ts';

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

/** Returns the QEMU command for a variant of this folder's kernels, less its console. The file is the test's own. */
export function commandFor(target, ...variants) {
  const { source, prefix, as, ld, qemu } = TARGETS[target];
  const kernel = join(testFolder(), 'kernel.elf');
  copyFileSync(
    assembled(join(import.meta.dirname, source), { prefix, as: [...as, '-g'], ld }, variants),
    kernel,
  );
  return [...qemu, '-m', '64', '-nic', 'none', '-kernel', kernel];
}

export const SERIAL = ['-display', 'none', '-serial', 'stdio'];
