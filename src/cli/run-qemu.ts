import { LaunchedGuest } from '../guest/launch/launched-guest.ts';
import { startQemu } from '../guest/launch/start.ts';
import { loadAllSymbols } from '../session/files/startup.ts';
import type { Session } from '../session/session.ts';
import { drive, type Listener } from '../task/drive.ts';
import { wrapped } from '../text/columns.ts';
import { writerText } from '../text/places.ts';
import { printable } from '../text/printable.ts';
import type { Options, RunOptions } from './options.ts';
import type { StartingRun } from './start-qemu.ts';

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
  { run, qemu, signalled }: StartingRun,
  frontEnds: FrontEnds,
): Promise<number> {
  const { command } = qemu.options;
  session.holdGuest(qemu.end);
  // Their notes are of no interest until something has gone wrong, and are then given again.
  await drive(loadAllSymbols(session, { ...options, kernel: command.kernel }), UNHEARD);
  const starting = LaunchedGuest.of(qemu, session.symbols, run.sanitizes);
  const guest = await Promise.race([starting, signalled]);
  if (typeof guest === 'number') return guest;
  session.adoptLaunched(guest);
  const stop = await Promise.race([firstRun(guest, run, frontEnds.interactive !== undefined), signalled]);
  if (typeof stop === 'number') return stop;
  if (guest.awaitsReboot && qemu.options.records === undefined) {
    await session.leave();
    const unrecorded = startQemu({ ...qemu.options, records: false });
    return runQemu(session, options, { run, signalled, qemu: unrecorded }, frontEnds);
  }

  const isOver = stop.reason === 'exit' && (guest.exitStatus !== undefined || !stop.incident);
  const interactive = isOver ? undefined : frontEnds.interactive;
  const asked = options.scripts.length > 0;
  const isUneventful = !asked && stop.reason === 'exit' && !stop.incident;
  if (!isUneventful) guest.console.endLine();
  const defaults = [
    ...(stop.incident ? ['why'] : []),
    ...(interactive || isUneventful ? [] : ['bt']),
    ...(!interactive && guest.recording && stop.fault && stop.incident?.access ? ['who'] : []),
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
  if (isInteractive && guest.sanitizer)
    guest.sanitizer.findings.onFinding = ({ frames }) => {
      const text = printable(`an invalidation is missing after ${writerText(frames)}; Ctrl-] shows it`);
      // A PC's firmware turns the terminal's wrapping off.
      guest.console.remark(wrapped(text, 'mmudbg: ').join('\n').slice('mmudbg: '.length));
    };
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
