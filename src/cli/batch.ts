import { start } from '../session/files/startup.ts';
import { awaitGuest } from '../session/guest-control.ts';
import type { Session } from '../session/session.ts';
import { forward } from '../session/stepping.ts';
import { drive } from '../task/drive.ts';
import type { Task } from '../task/output.ts';
import { SIGNAL_STATUS } from '../task/signals.ts';
import type { Options } from './options.ts';
import type { Printer } from './printer.ts';

function* batchTask(session: Session, options: Options): Task {
  if (yield* start(session, options)) yield* forward(session, 'end');
  if (!session.hasQuit) yield* awaitGuest(session);
}

/** Returns the exit status. */
export async function runBatch(session: Session, options: Options, printer: Printer): Promise<number> {
  const controller = new AbortController();
  // Only a guest needs tidying up; without one, a signal may simply kill the process.
  for (const [signal, status] of options.attach === undefined && !options.run
    ? []
    : Object.entries(SIGNAL_STATUS)) {
    process.on(signal, () => controller.abort(status));
  }
  await drive(batchTask(session, options), printer, controller.signal);
  return controller.signal.reason ?? (session.failed ? 1 : 0);
}
