import { expect, test } from 'vitest';
import { KEY, launch } from '../support/terminal.ts';

test('M opens the overview, Enter zooms in to the lines of map, and Esc backs out', async () => {
  const terminal = await launch(['linux']);
  const whole = await terminal.press('M', 'Enter zoom in');
  expect(whole).toContain('va = pa + ffff8f2d80000000');
  expect(whole).toContain('mapped twice');
  await terminal.press('G', /▸0000000000200000 │⋮user code/);
  await terminal.press('\r', 'overview ▸ user code');
  await terminal.press('G\r', '0000000000200000-0000000000200fff       4K  r--u  4K    09510000');
  await terminal.press(KEY.escape, 'Enter zoom in');
  await terminal.press(KEY.escape, 'linear map');
  expect(terminal.lines.find((line) => line.startsWith('│▸'))).toContain('user code');
  await terminal.press(KEY.escape, 'Walk log');
});

test('it is drawn in ASCII', async () => {
  const terminal = await launch(['--ascii', 'self-map']);
  const screen = await terminal.press('M', 'Enter zoom in');
  expect(screen).toMatch(/>ffc00000 \| self-map/);
  expect(screen).toMatch(/\+-+ \S+ gap -+\+/);
  expect(screen).toMatch(/# tables/);
});

test('hidden gaps are marked, and aliases keep their size in the zoom', async () => {
  const terminal = await launch(['linux']);
  expect(await terminal.press('M', '⋮ hides gaps')).toContain('ffffcfc100000000 │⋮kernel data');
  // 65,536 × 4 KiB.
  await terminal.press(`${KEY.down.repeat(3)}\r`, / 256M {2}r---.*\n│ {30,}65,536 aliases of 4 KiB/);
});
