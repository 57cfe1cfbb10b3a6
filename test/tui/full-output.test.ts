import { expect, test } from 'vitest';
import { commands } from '../support/files.ts';
import { LONG_MODE } from '../support/session.ts';
import { launch } from '../support/terminal.ts';

/** Every entry of each of the four tables is in use, which makes 2³⁶ leaves: more than could ever be listed. */
const FULL_TABLES = [1, 2, 3, 4].map((table) => `poke64 ${table}000${` ${table + 1}003`.repeat(512)}`);

test('a listing stops by itself once the output is full, and the next key is served', async () => {
  const terminal = await launch(commands(...LONG_MODE, ...FULL_TABLES));
  const screen = await terminal.press(`:map leaves limit=${2 ** 36}\r`, 'stopped at 100,000 lines');
  expect(screen).not.toContain('interrupted');
  await terminal.press('q:echo still here\r', /^ still here$/m);
});
