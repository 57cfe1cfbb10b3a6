import { onTestFinished } from 'vitest';
import { commands, startMmudbg } from '../../support/files.ts';

/** Runs a guest in batch mode until it stops by itself, and then the commands. */
export async function runUntil(command, lines, options = []) {
  const { child, finished } = startMmudbg([
    'run',
    '--json',
    ...options,
    ...commands(...lines),
    '--',
    ...command,
  ]);
  onTestFinished(() => child.kill());
  child.stdin.end();
  const { status, stderr, records } = await finished;
  return { status, stderr, records: records() };
}
