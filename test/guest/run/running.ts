import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { commands, startMmudbg } from '../../support/files.ts';
import { connectQmp, testFolder, until } from '../../support/qemu.ts';

function startRun(command, lines, options) {
  const { child, output, finished } = startMmudbg([
    'run',
    '--json',
    ...options,
    ...commands(...lines),
    '--',
    ...command,
  ]);
  onTestFinished(() => child.kill());
  child.stdin.end();
  return {
    output,
    result: finished.then(({ status, stderr, records }) => ({ status, stderr, records: records() })),
  };
}

/** Runs a guest in batch mode until it stops by itself, and then the commands. */
export const runUntil = (command, lines, options = []) => startRun(command, lines, options).result;

/** For a guest that never stops by itself: QEMU's monitor pauses it once its console or `info registers` matches. */
export async function runUntilShown(pattern, command, lines, options = []) {
  const path = join(testFolder(), 'qmp');
  const { output, result } = startRun(
    [...command, '-qmp', `unix:${path},server=on,wait=off`],
    lines,
    options,
  );
  const { qmp, monitor } = await connectQmp(path);
  await until(async () => pattern.test(output.stderr + (await monitor('info registers'))));
  // A pause is lost if it comes during one of mmudbg's own stops.
  while (!output.stdout.includes('"type":"stop"') && (await qmp('stop').catch(() => false))) await sleep(20);
  return result;
}
