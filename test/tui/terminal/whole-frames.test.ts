// What the other pty tests rely on.
import { expect, test } from 'vitest';
import { scratch } from '../../support/files.ts';
import { launch } from '../../support/terminal.ts';

const files = scratch();

test('a marker at the start of a frame is not seen before its end, however the pty splits it', async () => {
  const bin = files.write(
    'one-frame.js',
    String.raw`process.stdout.write('first' + '\x1b[m'.repeat(100_000) + ' last'); process.stdin.resume();`,
  );
  const terminal = await launch([], { bin, ready: 'first' });
  expect(terminal.lines[0]).toBe('first last');
});
