// Joins a live guest to the session: each stop of the guest becomes a fresh machine.
import { hex } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import type { Guest, GuestStop } from '../guest/guest.ts';
import { notice, report, type Task, wait } from '../task/output.ts';
import { takeUpReading } from './incident.ts';
import type { Session } from './session.ts';

const HEADLINES: Record<GuestStop['reason'], string> = {
  paused: 'the guest is stopped',
  step: 'the guest ran one instruction',
  halted: 'the CPU is halted, and a step holds off the interrupt that would wake it',
  fault: 'page fault',
  'triple-fault': 'triple fault',
  reset:
    'the guest has rebooted, perhaps after a triple fault; run QEMU with -no-reboot -no-shutdown to catch that',
  shutdown: 'the guest has shut down',
};

export function* attach(session: Session, target: string): Task {
  const { Guest } = yield* wait(import('../guest/guest.ts'));
  const guest = yield* wait(Guest.attach(target, (leave) => session.holdGuest(leave)));
  session.attachGuest(guest);
  const stop = yield* wait(guest.examine());
  yield* adopt(session, stop, stop.reason !== 'paused');

  for (const assumption of stop.snapshot.assumptions) yield notice(assumption);
}

export function requireGuest({ guest }: Session): Guest {
  if (guest) return guest;
  throw new InputError('no guest is attached', 'start QEMU with -s, and mmudbg with --attach :1234');
}

/** A running guest is waited for by whatever comes next, so that `guest stop` can come next too. */
export function* awaitGuest(session: Session): Task {
  const { guest } = session;
  if (!guest?.activity) return;
  const outcome = yield* tellingShortfalls(guest, guest.activity);
  // Not in a `finally`: when the wait is interrupted, the guest is still running.
  guest.activity = undefined;
  if (outcome.status === 'rejected') throw outcome.reason;
  yield* adopt(session, outcome.value, true);
}

function* tellingShortfalls(
  { shortfalls }: Guest,
  activity: Promise<GuestStop>,
): Task<PromiseSettledResult<GuestStop>> {
  const settled = Promise.allSettled([activity]);
  for (let outcome: PromiseSettledResult<GuestStop> | undefined; ; ) {
    const news = new Promise<[]>((resolve) => {
      shortfalls.onNews = () => resolve([]);
    });
    for (const text of shortfalls.take()) yield notice(text);
    if (outcome) return outcome;
    [outcome] = yield* wait(Promise.race([settled, news]));
  }
}

function* adopt(session: Session, stop: GuestStop, announce: boolean): Task {
  const { timeline, guest } = session;
  const { reason, snapshot, incident } = stop;
  if (guest) guest.latest = stop;

  const { machine } = snapshot;
  const ip = machine.registers.get('ip');
  if (machine !== timeline.machine) {
    session.replaceMachine(machine);
    session.rename(`QEMU ${guest?.connection.target}`);
    if (timeline.lastEdit)
      yield notice('your edits were made to a copy, which has been read anew from the guest');
    takeUpReading(session, incident);
  }
  if (!announce) return;
  const headline =
    reason === 'fault'
      ? incident?.headline
      : [HEADLINES[reason], incident?.headline].filter(Boolean).join(', ');
  const text =
    reason === 'paused' || reason === 'step' ? `${headline}; ip is ${hex(ip)}` : `stopped: ${headline}`;
  yield report(
    { type: 'stop', reason, text, cpu: machine.registers.cpu, ip, va: incident?.access?.va },
    () => [text],
  );
}
