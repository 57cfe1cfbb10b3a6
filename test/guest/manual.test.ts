import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withFreshOutput } from '../../scripts/docs/examples.js';
import { C_CASES, C_KERNELS } from '../support/c-kernels.ts';
import { describeCases } from '../support/case-kernels.ts';
import { BIN, ROOT, scratch } from '../support/files.ts';
import { boot, describeGuests, WAITS_ON_TRIPLE_FAULT } from '../support/qemu.ts';

describeGuests('x86', 'the manual', () => {
  test('shows what a real triple fault prints', async () => {
    const guest = await boot('x86', { variants: ['NO_IDENTITY'], options: WAITS_ON_TRIPLE_FAULT });
    await guest.until(async () => (await guest.status()) === 'shutdown');
    symlinkSync(guest.socket, join(guest.folder, 'gdb.sock'));
    const path = join(ROOT, 'docs/attach.md');
    await expect(
      withFreshOutput(readFileSync(path, 'utf8'), { bin: BIN, cwd: guest.folder, tag: 'guest' }),
    ).toMatchFileSnapshot(path);
  });
});

describeCases('the README', () => {
  const { folder } = scratch();
  /** Another version of the compiler lays the kernel out differently. */
  const withoutAddresses = (page) => page.replace(/0x[\da-f]+/g, '0x');

  test('shows what `run` prints for a page that was mapped read-only', async () => {
    const { kernel, build } = C_CASES.find((each) => each.kernel === 'x86-32.c' && each.bug === 1);
    const source = readFileSync(join(C_KERNELS, kernel), 'utf8');
    writeFileSync(join(folder, 'kernel.c'), source.replace(/ \/\* guilty \d \*\//g, ''));
    symlinkSync(join(C_KERNELS, 'kernel.ld'), join(folder, 'kernel.ld'));
    const [compiler, ...words] = build.split(' ').slice(0, -3);
    execFileSync(compiler, [...words, 'kernel.c', '-o', 'kernel.elf'], { cwd: folder });
    const path = join(ROOT, 'README.md');
    const page = readFileSync(path, 'utf8');
    // QEMU warns for itself where it finds the modules of another version.
    const fresh = withFreshOutput(page, { bin: BIN, cwd: folder, tag: 'run' }).replace(
      /^(?:qemu-system-i386: failed to initialize module|Only modules from the same build).*\n/gm,
      '',
    );
    await expect(withoutAddresses(fresh) === withoutAddresses(page) ? page : fresh).toMatchFileSnapshot(path);
  });
});
