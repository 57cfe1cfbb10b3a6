// Joins a live guest to the session: each stop of the guest becomes a fresh machine.
import { counted, hex } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import type { Guest, GuestStop } from '../guest/guest.ts';
import { type Notice, notice, report, type Task, wait } from '../task/output.ts';
import { placeFields, placeText } from '../text/places.ts';
import { staleFindingReport } from '../text/stale-finding.ts';
import { reportWrites } from './guest-watches.ts';
import { takeUpReading } from './incident.ts';
import { currentIp, placesIn } from './places.ts';
import type { Session } from './session.ts';

const HEADLINES: Record<GuestStop['reason'], string> = {
  paused: 'the guest is stopped',
  step: 'the guest ran one instruction',
  halted: 'the CPU is halted, and a step holds off the interrupt that would wake it',
  fault: 'page fault',
  watch: 'the guest wrote to watched memory',
  'triple-fault': 'triple fault',
  reset: 'the guest has rebooted',
  shutdown: 'the guest has shut down',
  'trap-loop': 'trap loop',
  exception: 'exception',
  timeout: 'the time is up',
  exit: 'the guest has ended',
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
  throw new InputError(
    'no guest is attached',
    'put `mmudbg run --` before the QEMU command; or start QEMU with -s, and mmudbg with --attach :1234',
  );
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
  yield* sanitizerNews(session);
}

function* sanitizerNews({ launched, symbols, machine }: Session): Task {
  const sanitizer = launched?.sanitizer;
  if (!sanitizer) return;
  for (const finding of sanitizer.findings.take())
    yield staleFindingReport(finding, symbols, machine.registers.cpuCount > 1);
  if (sanitizer.findings.isEmpty) yield notice('the sanitizer has found no missing invalidation');
  yield* sanitizer.takeCaveats().map(notice);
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

export function* adopt(session: Session, stop: GuestStop, announce: boolean): Task {
  const { timeline, guest } = session;
  const { reason, snapshot, incident, fault, writes = [] } = stop;
  if (guest) guest.latest = stop;

  const { machine } = snapshot;

  if (machine !== timeline.machine) {
    session.replaceMachine(machine);
    session.rename(guest?.name ?? 'QEMU');
    if (timeline.lastEdit)
      yield notice('your edits were made to a copy, which has been read anew from the guest');
    takeUpReading(session, incident);
  }
  if (!announce) return;
  const { registers } = machine;
  const ip = reason === 'exit' && !incident ? undefined : currentIp(session);
  const [source] = ip === undefined ? [] : yield* placesIn(session, ip);
  const text = stopText(stop) + (source ? `, ${source.file ? 'at' : 'in'} ${placeText(source)}` : '');
  // A guest that ends well says all that there is to say itself.
  const lines = reason === 'exit' && !incident ? [] : [text];
  const breakpoint = reason === 'watch' ? writes[0]?.breakpoint : undefined;
  const place = { cpu: registers.cpu, ip: registers.known('ip'), va: incident?.access?.va };
  yield report(
    { type: 'stop', reason, text, ...place, ...placeFields(source), fault: fault?.number, breakpoint },
    () => lines,
  );
  yield* reportWrites(session, writes);
  if (reason === 'timeout' && !incident) yield* pastFaults(session);
}

/** A kernel that kills a process has recovered too, so that fault has stopped nothing. */
function pastFaults({ launched }: Session): Notice[] {
  const last = launched?.history.listed.findLast(({ mode, logged }) => mode !== 'kernel' && logged.access);
  const access = last?.logged.access;
  if (!launched || !last || !access) return [];
  const advice = launched.recording
    ? `\`faults ${last.number}\` and \`why\` explain`
    : `a run with \`--record -e 'faults ${last.number}' -e why\` explains`;
  return [
    notice(
      `the guest went on after ${counted(launched.history.count, 'fault')}. If a process was killed, ${advice} the ${access.kind} of ${hex(access.va)}`,
    ),
  ];
}

function stopText({ reason, incident, fault, snapshot: { machine } }: GuestStop): string {
  const { registers } = machine;
  const where = fault && registers.cpuCount > 1 ? `, on CPU ${registers.cpu}` : '';
  if (reason === 'fault' || reason === 'exception') return `stopped: ${incident?.headline}${where}`;
  if (fault) {
    const which = `fault ${fault.number}${where} (${incident?.headline})`;
    if (reason === 'paused') return `stopped: the guest has not recovered from ${which}`;
    const lead =
      reason === 'triple-fault' || reason === 'trap-loop' ? 'it began with' : 'it has not recovered from';
    return `stopped: ${HEADLINES[reason]}; ${lead} ${which}`;
  }
  if (reason === 'trap-loop')
    return `stopped: trap loop${registers.cpuCount > 1 ? ` on CPU ${registers.cpu}` : ''}, ${incident?.headline}; \`guest reset\` reboots the guest and stops at its first fault, as \`mmudbg run\` would have`;
  const doubt =
    reason === 'reset' && 'perhaps after a triple fault; run QEMU with -no-reboot -no-shutdown to catch that';
  const headline = [HEADLINES[reason], doubt, incident?.headline].filter(Boolean).join(', ');
  return reason === 'paused' || reason === 'step'
    ? `${headline}; ip is ${hex(registers.get('ip'))}`
    : `stopped: ${headline}`;
}
