// The first moments of `mmudbg run`. What this file imports is loaded before QEMU is started, so it is kept small.
import { spawnSync } from 'node:child_process';
import { InputError } from '../core/input-error.ts';
import { CommandLine } from '../guest/launch/command-line.ts';
import { notStarted, statusOf } from '../guest/launch/qemu-process.ts';
import { type Starting, startQemu } from '../guest/launch/start.ts';
import { SIGNAL_STATUS } from '../task/signals.ts';
import { hasScriptOnStdin, type Options, type RunOptions } from './options.ts';
import type { Printer } from './printer.ts';

export interface StartingRun {
  readonly run: RunOptions;
  readonly qemu: Starting;
  /** Resolves with the exit status for a signal that has come. */
  readonly signalled: Promise<number>;
}

/** Returns the exit status instead, if QEMU was only asked a question. */
export function startRun(options: Options, run: RunOptions, printer: Printer): StartingRun | number {
  const command = new CommandLine(run.program, run.words);
  if (command.onlyAsks) return passThrough(run);
  command.refuseUnwatchable();
  if (run.sanitizes && command.isAccelerated)
    throw new InputError('--sanitize needs more watchpoints than a real CPU has', 'run QEMU with -accel tcg');
  const signalled = new Promise<number>((resolve) => {
    for (const [signal, status] of Object.entries(SIGNAL_STATUS)) process.on(signal, () => resolve(status));
  });
  for (const note of command.notes) printer.complain([`note: ${note}`]);
  const hasInput = !hasScriptOnStdin(options.scripts);
  const console = { output: options.json ? process.stderr : process.stdout, hasInput };
  return { run, signalled, qemu: startQemu({ command, console, records: run.records }) };
}

function passThrough({ program, words }: RunOptions): number {
  const { error, status, signal } = spawnSync(program, words, { stdio: 'inherit' });
  if (error) throw notStarted(program, error);
  return statusOf(status, signal);
}
