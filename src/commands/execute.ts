import type { Provenance, Statement } from './command.ts';
import { awaitGuest } from './guest-control.ts';
import { parseScript, type Script } from './language/script.ts';
import { notice, type Output, progress, type Task } from './output.ts';
import type { Session } from './session.ts';
import { act, forward, performLine } from './stepping.ts';

const STATEMENTS_BETWEEN_PAUSES = 1024;

/** Runs commands that the user gave: at the prompt, with `-e`, or with `-x`. Returns the script, once it has run. */
export function* runText(session: Session, text: string, provenance: Provenance): Task<Script> {
  const script = parseScript(text, provenance, session.commands);
  yield* runScript(session, script, provenance);
  yield* session.imageNews().map(notice);
  return script;
}

export function* runScript(
  session: Session,
  { setup, program, resume }: Script,
  provenance: Provenance,
): Task {
  for (const [index, statement] of setup.entries()) {
    yield* execute(session, statement);
    if ((index + 1) % STATEMENTS_BETWEEN_PAUSES === 0)
      yield progress(() => `${provenance.name}: line ${statement.location.line}`);
  }
  const { timeline } = session;
  if (program) {
    timeline.setAside();
    Object.assign(timeline, { program, pc: 0, queue: [] });
  }
  if (program || resume.length > 0) timeline.floor = timeline.history.end;
  // What these steps had to say was said when they were first taken.
  const { failed } = session;
  for (const statement of resume) {
    if (statement.accesses) session.timeline.enqueue(statement);
    else yield* silently(execute(session, statement));
    // The saved memory and TLB belong to the place of the opening jump, so that cannot be undone.
    if (statement === resume[0] && statement.command.name === 'jump') timeline.floor = timeline.history.end;
  }
  session.failed = failed;
}

function* silently(task: Iterable<Output>): Task {
  for (const output of task) if (output.kind === 'wait' || output.kind === 'progress') yield output;
}

function* execute(session: Session, statement: Statement): Task {
  const { command } = statement;
  if (!command.whileGuestRuns?.(statement.text)) yield* awaitGuest(session);
  if (command.effect === 'access') {
    session.timeline.enqueue(statement);
    if (!command.pauses) yield* forward(session, 'line');
  } else if (command.effect === 'edit') {
    session.timeline.beginEdit(statement);
    yield* performLine(session, statement);
  } else {
    yield* act(session, statement);
  }
}
