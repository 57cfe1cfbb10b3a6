import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withFreshOutput } from '../../scripts/docs/examples.js';
import { BIN, ROOT } from '../support/files.ts';
import { boot, describeGuests, WAITS_ON_TRIPLE_FAULT } from '../support/qemu.ts';

describeGuests('x86', 'the manual', () => {
  test('shows what a real triple fault prints', async () => {
    const guest = await boot('x86', { variants: ['NO_IDENTITY'], options: WAITS_ON_TRIPLE_FAULT });
    await guest.until(async () => (await guest.status()) === 'shutdown');
    symlinkSync(guest.socket, join(guest.folder, 'gdb.sock'));
    const path = join(ROOT, 'docs/your-kernel.md');
    await expect(
      withFreshOutput(readFileSync(path, 'utf8'), { bin: BIN, cwd: guest.folder, tag: 'guest' }),
    ).toMatchFileSnapshot(path);
  });
});
