// `mmudbg run`: the guest has the terminal until it stops, and then the interface or a report has it.
import { spawnSync } from 'node:child_process';
import { InputError } from '../core/input-error.ts';
import { CommandLine } from '../guest/launch/command-line.ts';
import { LaunchedGuest } from '../guest/launch/launched-guest.ts';
import { notStarted, statusOf } from '../guest/launch/qemu-process.ts';
import { loadAllSymbols } from '../session/files/startup.ts';
import type { Session } from '../session/session.ts';
import { drive, type Listener } from '../task/drive.ts';
import { SIGNAL_STATUS } from '../task/signals.ts';
import type { Printer } from './batch.ts';
import type { Options, RunOptions } from './options.ts';

export interface FrontEnds {
  /** Undefined where there is no terminal for it. */
  readonly interactive: ((options: Options) => Promise<number>) | undefined;
  batch(options: Options): Promise<number>;
}

const UNHEARD: Listener = { report() {}, notice() {}, progress() {} };

/** Returns the exit status. */
export async function runQemu(
  session: Session,
  options: Options,
  run: RunOptions,
  printer: Printer,
  frontEnds: FrontEnds,
): Promise<number> {
  const command = new CommandLine(run.program, run.words);
  if (command.onlyAsks) return passThrough(run);
  command.refuseUnwatchable();
  if (run.sanitizes && command.isAccelerated)
    throw new InputError('--sanitize needs more watchpoints than a real CPU has', 'run QEMU with -accel tcg');
  const signalled = new Promise<number>((resolve) => {
    for (const [signal, status] of Object.entries(SIGNAL_STATUS)) process.on(signal, () => resolve(status));
  });
  for (const note of command.notes) printer.complain([`note: ${note}`]);
  const hasInput = !options.scripts.some(({ kind, argument }) => kind === 'script' && argument === '-');
  const console = { output: options.json ? process.stderr : process.stdout, hasInput };
  const readSymbols = async () => {
    // Their notes are of no interest until something has gone wrong, and are then given again.
    await drive(loadAllSymbols(session, { ...options, kernel: command.kernel }), UNHEARD);
    return session.symbols;
  };
  const starting = LaunchedGuest.start(
    { command, console, records: run.records, sanitizes: run.sanitizes, readSymbols },
    (leave) => session.holdGuest(leave),
  );
  const guest = await Promise.race([starting, signalled]);
  if (typeof guest === 'number') return guest;
  session.adoptLaunched(guest);
  const stop = await Promise.race([firstRun(guest, run, frontEnds.interactive !== undefined), signalled]);
  if (typeof stop === 'number') return stop;
  if (guest.awaitsReboot && run.records === undefined) {
    await session.leave();
    return runQemu(session, options, { ...run, records: false }, printer, frontEnds);
  }

  const isOver = stop.reason === 'exit' && (guest.exitStatus !== undefined || !stop.incident);
  const interactive = isOver ? undefined : frontEnds.interactive;
  const asked = options.scripts.length > 0;
  const isUneventful = !asked && stop.reason === 'exit' && !stop.incident;
  if (!isUneventful) guest.console.endLine();
  const defaults = [
    ...(stop.incident ? ['why'] : []),
    ...(interactive || isUneventful ? [] : ['bt']),
    ...(!interactive && guest.recording && stop.incident?.access ? ['who'] : []),
  ];
  const scripts = asked ? options.scripts : defaults.map((argument) => ({ kind: 'eval', argument }) as const);
  const status = await (interactive ?? frontEnds.batch)({
    ...options,
    scripts,
    ...(isUneventful ? { symbols: [] } : { kernel: command.kernel }),
  });
  await session.leave();
  return (
    status ||
    Number(guest.landing.hasFailed || guest.sanitizer?.findings.hasError === true) ||
    (guest.exitStatus ?? 0)
  );
}

function firstRun(guest: LaunchedGuest, { timeout }: RunOptions, isInteractive: boolean) {
  if (isInteractive) guest.console.onBreakKey = () => guest.stop();
  guest.onStuck = ({ logged }) => {
    if (isInteractive)
      guest.console.remark(`the guest has not recovered from its ${logged.name}; Ctrl-] shows why`);
    // Nobody could end it, and nothing more will happen.
    return !isInteractive && timeout === undefined;
  };
  const timer = timeout === undefined ? undefined : setTimeout(() => guest.stop('timeout'), timeout * 1000);
  guest.activity = guest
    .run(guest.snapshot.machine.registers.cpu, undefined)
    .finally(() => clearTimeout(timer));
  return guest.activity;
}

function passThrough({ program, words }: RunOptions): number {
  const { error, status, signal } = spawnSync(program, words, { stdio: 'inherit' });
  if (error) throw notStarted(program, error);
  return statusOf(status, signal);
}
