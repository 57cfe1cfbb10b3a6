import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mmudbg, scratch } from '../../support/files.ts';
import { launch } from '../../support/terminal.ts';

const files = scratch();
let homes = 0;

async function editing(keys, marker) {
  const env = { XDG_STATE_HOME: files.path(`state${homes++}`) };
  const terminal = await launch(['first-walk', '-e', 'poke8 0x20 1'], { env });
  await terminal.press(keys, marker);
  const resumed = () => mmudbg(['--resume', '--json', '-e', 'peek32 0x10'], { env });
  return { terminal, env, resumed };
}

test('q keeps the edits, says so in one line, and --resume opens them at the same step', async () => {
  const { terminal, env, resumed } = await editing('sss:poke32 0x10 0xfeed\r', /CMD +▸poke32/);
  terminal.type('q');
  expect(await terminal.exited).toMatchObject({ exitCode: 0 });
  expect(terminal.output.match(/note: your edits are kept: `mmudbg --resume`/g)).toHaveLength(1);
  expect(resumed().records()).toMatchObject([{ value: '0xfeed' }]);

  const again = await launch(['--resume'], { env });
  expect(again.text).toMatch(/first-walk.*split the address.*CMD +▸poke32 0x10 0xfeed/s);
  again.type('q');
  await again.exited;
  expect(readdirSync(`${env.XDG_STATE_HOME}/mmudbg`)).toHaveLength(1);
});

test.each(['SIGHUP', 'SIGTERM'])('%s keeps them too, even in the middle of a long sweep', async (signal) => {
  const { terminal, resumed } = await editing(':poke32 0x10 0xfeed\r:sweep 0 0xffffffff 1\r', 'sweeping');
  await terminal.kill(signal);
  expect(resumed().records()).toMatchObject([{ value: '0xfeed' }]);
});

test.each([
  ['only stepped', 'nn:echo done\r'],
  ['undone', ':poke32 0x10 1\rS:echo done\r'],
  ['saved', `:poke32 0x10 1\r:save ${files.path('mine.mmu')}\r:echo done\r`],
])('nothing is kept of what was %s', async (_what, keys) => {
  const { terminal, env, resumed } = await editing(keys, /^ done$/m);
  terminal.type(':quit\r');
  await terminal.exited;
  expect(existsSync(env.XDG_STATE_HOME)).toBe(false);
  expect(resumed()).toMatchObject({ status: 2, stderr: expect.stringContaining('no unsaved edits') });
});

test('opening something else keeps them too', async () => {
  const { resumed } = await editing(':poke32 0x10 0xfeed\r:load self-map\r', 'your edits are kept');
  expect(resumed().records()).toMatchObject([{ value: '0xfeed' }]);
});

test('where they cannot be kept, it says why', async () => {
  const terminal = await launch(['first-walk'], { env: { XDG_STATE_HOME: files.write('a-file', '') } });
  terminal.type(':write 0x200000 1\rq');
  expect(await terminal.exited).toMatchObject({ exitCode: 0 });
  expect(terminal.output).toContain('your edits could not be kept');
});
