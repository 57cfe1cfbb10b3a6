import { explain } from '../../../analysis/why/explain.ts';
import type { Question } from '../../../analysis/why/question.ts';
import { onceFetched } from '../../../analysis/work.ts';
import type { Pa } from '../../../core/address.ts';
import type { Culprit } from '../../../core/fault.ts';
import { hex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import { lastChangeOf } from '../../../debugger/changes.ts';
import { FIXED_CPUS } from '../../../guest/replay/recordable.ts';
import type { Command } from '../../../session/command.ts';
import { hasEditedSource } from '../../../session/incident.ts';
import { commandThatRecords } from '../../../session/replaying.ts';
import type { Session } from '../../../session/session.ts';
import { report, type Task, wait } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { wrapped } from '../../../text/columns.ts';
import { sentence } from '../../../text/sentence.ts';
import { verdictOnWriter } from '../../../text/writes.ts';
import { bareQuestion } from './question.ts';

/** What `why` blames: a register if that is its verdict, and else the entry. */
function* culpritOf({ machine }: Session, question: Question | undefined): Task<Culprit | undefined> {
  if (!question) return undefined;
  const { blame, reading } = yield* withProgress(machine, explain(machine, question));
  const [entry, register] = [
    blame.find((each) => typeof each === 'bigint'),
    blame.find((each) => typeof each === 'string' && machine.findRegister(each)),
  ];
  return reading.verdict === 'register' ? (register ?? entry) : (entry ?? register);
}

function* fromJournal({ timeline, machine }: Session, culprit: Culprit): Task {
  const size = machine.mmu.display.encoding.format.entrySize;
  const isEntry = typeof culprit === 'bigint';
  const what = isEntry ? `the entry at ${hex(culprit)}` : culprit.toUpperCase();
  const change = lastChangeOf(timeline, () =>
    isEntry ? machine.memory.read(culprit, size) : machine.get(culprit),
  );
  if (!change) return yield* [verdictOnWriter('never-written', `nothing in the journal has changed ${what}`)];
  const { line, before, after } = change;
  const { text, origin } = line;
  const frames = [
    { ip: null, function: null, file: origin?.file ?? null, line: origin?.line ?? null, inlined: false },
  ];
  const target = isEntry ? { pa: culprit } : { pa: null, register: culprit };
  yield report({ type: 'writer', ...target, before, after, command: text, frames }, () =>
    wrapped(
      sentence(
        `${what} was changed from ${hex(before)} to ${hex(after)} by \`${text}\`${origin ? ` (line ${origin.line})` : ''}`,
      ),
    ),
  );
}

function* answer(session: Session, given: Pa | undefined): Task {
  const { launched, guest, machine, reading } = session;
  if (launched?.isRecordable === false)
    return yield* [
      verdictOnWriter(
        'not-recorded',
        `only a recording can tell who wrote it, but ${FIXED_CPUS.reason}. ${sentence(FIXED_CPUS.instead).slice(0, -1)}`,
      ),
    ];
  if ((guest || reading) && !launched?.recording)
    return yield* [
      verdictOnWriter(
        'not-recorded',
        'only a recording can tell who wrote it; this makes one',
        commandThatRecords(launched),
      ),
    ];
  if (launched && hasEditedSource(session))
    throw new InputError('your edits are not in the recording', 'take them back with `undo`, and ask again');
  const hasQuestion = given === undefined || session.incident !== undefined;
  const question = hasQuestion
    ? yield* withProgress(
        machine,
        onceFetched(() => bareQuestion(session)),
      )
    : undefined;
  const culprit = given ?? (yield* culpritOf(session, question));
  if (culprit === undefined)
    return yield* [
      verdictOnWriter('unknown', '`why` blames no entry and no register; `who PA` asks about any entry'),
    ];
  if (!launched) return yield* fromJournal(session, culprit);
  if (typeof culprit === 'bigint' && !machine.memory.holds(culprit, 1))
    throw new InputError(
      `there is no RAM at ${hex(culprit)}`,
      '`who` takes the physical address of an entry',
    );
  const { fromReplay } = yield* wait(import('./who-replayed.ts'));
  yield* fromReplay(session, launched, culprit, question);
}

export const who: Command = {
  name: 'who',
  usage: '[PA]',
  summary: 'the write that spoiled the entry that `why` blames, or the given one, with its backtrace',
  details: [
    'Under `mmudbg run` it replays the recording, and blames the write that turned the access from allowed to refused. For a blamed register it shows who loaded it.',
    'In a lesson it answers from the journal. Of several blamed entries it takes the first; `who PA` asks about another.',
  ],
  effect: 'look',
  parse(args) {
    const address = args.done ? undefined : args.hex('a physical address');
    return (session) => answer(session, address?.(session.machine));
  },
};
