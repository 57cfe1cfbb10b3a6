import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { type GuestFault, isSameFault } from '../../guest/faults/history.ts';
import type { LaunchedGuest } from '../../guest/launch/launched-guest.ts';
import type { Command } from '../../session/command.ts';
import { adopt } from '../../session/guest-control.ts';
import { notRecorded, replaying } from '../../session/replaying.ts';
import type { Session } from '../../session/session.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { prose, report, type Task, wait } from '../../task/output.ts';
import { columns } from '../../text/columns.ts';

function requireLaunched({ launched }: Session, what: string): LaunchedGuest {
  if (launched) return launched;
  throw new InputError(
    `${what} only of a guest that mmudbg has started`,
    'put `mmudbg run --` before the QEMU command',
  );
}

function rowOf(
  { number, cpu, mode, recovered, ip, logged: { name, access, code } }: GuestFault,
  more: number,
  symbols: Symbols,
): string[] {
  const outcome = recovered === undefined ? 'unknown' : recovered ? 'recovered' : 'never recovered';
  const where = mode === 'user' || ip === undefined ? undefined : symbols.placesAt(ip)[0]?.function;
  return [
    String(number),
    String(cpu ?? '?'),
    mode ?? '?',
    access ? `${access.kind} of ${hex(access.va)}` : name,
    code === undefined ? '' : hex(code),
    ip === undefined ? '?' : where ? `${hex(ip)} in ${where}` : hex(ip),
    more > 0 ? `${outcome}, and ${more} more like it` : outcome,
  ];
}

function recordOf({ number, cpu, mode, recovered, repeats, ip, logged: { access, code, name } }: GuestFault) {
  const what = {
    va: access?.va ?? null,
    kind: access?.kind ?? null,
    mode: mode ?? null,
    code: code ?? null,
    ip: ip ?? null,
    name,
  };
  return {
    type: 'guest-fault',
    number,
    cpu: cpu ?? null,
    ...what,
    recovered: recovered ?? null,
    repeats: repeats || undefined,
  };
}

/** Programs get each fault; people get a run of one fault as one row. */
function* list({ symbols }: Session, { history }: LaunchedGuest): Task {
  if (history.count === 0) return yield* [prose('the guest has taken no fault')];
  const runs: { first: GuestFault; more: number }[] = [];
  for (const fault of history.listed) {
    yield report(recordOf(fault));
    const run = runs.at(-1);
    const isAlike = run?.first.cpu === fault.cpu && run?.first.recovered === fault.recovered;
    if (run && isAlike && isSameFault(run.first.logged, fault.logged)) run.more += 1 + fault.repeats;
    else runs.push({ first: fault, more: fault.repeats });
  }
  const rows = runs.map(({ first, more }) => rowOf(first, more, symbols));
  yield prose(...columns([['N', 'cpu', 'mode', 'fault', 'code', 'ip', ''], ...rows]));
  if (rows.some((row) => row.includes('?')))
    yield prose("? is what QEMU's log leaves out, for a fault that the guest was not stopped at");
}

function* visit(session: Session, guest: LaunchedGuest, number: number): Task {
  const fault = guest.history.listed.find((each) => each.number === number);
  if (!fault)
    throw new InputError(`fault ${number} is not on the list`, '`faults` lists those that there are');
  const { Divergence } = yield* wait(import('../../guest/replay/replay.ts'));
  try {
    yield* replaying((errand) => guest.landing.replayTo(fault, errand));
  } catch (error) {
    if (!(error instanceof Divergence)) throw error;
    if (!fault.capture) throw new InputError(`the replay did not reach fault ${number}: ${error.message}`);
  }
  const visited = guest.landing.visit(fault);
  if (!visited) throw notRecorded(guest, `the guest was not stopped for fault ${number}, so going there`);
  yield* adopt(session, { reason: fault.logged.access ? 'fault' : 'exception', ...visited, fault }, true);
}

export const faults: Command = {
  name: 'faults',
  usage: '[N]',
  summary: 'list the faults of a guest under `mmudbg run` and whether it recovered, or go to one',
  details: ["Calls, interrupts and firmware's probes are left out, and a long run of one fault is counted."],
  effect: 'control',
  reachesOutside: true,
  parse(args) {
    const number = args.done ? undefined : args.count('the number of a fault', Number.MAX_SAFE_INTEGER, 1);
    return (session) => {
      const guest = requireLaunched(session, 'faults are logged');
      return number === undefined ? list(session, guest) : visit(session, guest, number);
    };
  },
};

export const consoleCommand: Command = {
  name: 'console',
  usage: '',
  summary: 'the last lines that a guest under `mmudbg run` has printed',
  effect: 'look',
  parse: () => (session) => {
    const lines = requireLaunched(session, 'the console is kept').console.lines.slice(-LAST_LINES);
    return lines.length > 0
      ? lines.map((text) => report({ type: 'console', text }, () => [text]))
      : [prose('the guest has printed nothing')];
  },
};

const LAST_LINES = 200;
