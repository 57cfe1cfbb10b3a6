import { notice, progress, type Task } from '../task/output.ts';
import type { Provenance, Statement } from './command.ts';
import { awaitGuest } from './guest-control.ts';
import { parseScript, type Script } from './script.ts';
import type { Session } from './session.ts';
import { act, doubtsOf, forward, performLine } from './stepping.ts';

const STATEMENTS_BETWEEN_PAUSES = 1024;

/** Runs commands that the user gave: at the prompt, with `-e`, or with `-x`. Returns the script, once it has run. */
export function* runText(session: Session, text: string, provenance: Provenance): Task<Script> {
  const script = parseText(session, text, provenance);
  yield* runParsed(session, script, provenance);
  return script;
}

export function parseText(session: Session, text: string, provenance: Provenance): Script {
  return parseScript(text, provenance, session.commands);
}

export function* runParsed(session: Session, script: Script, provenance: Provenance): Task {
  yield* runScript(session, script, provenance);
  yield* session.imageNews().map(notice);
}

export function* runScript(
  session: Session,
  { setup, replay, program, resume }: Script,
  provenance: Provenance,
): Task {
  for (const [index, statement] of setup.entries()) {
    yield* execute(session, statement);
    if (session.hasQuit) return;
    if ((index + 1) % STATEMENTS_BETWEEN_PAUSES === 0)
      yield progress(() => `${provenance.name}: line ${statement.location.line}`);
  }
  for (const statement of replay) yield* retake(session, statement);

  const { timeline } = session;
  if (program) {
    yield* program.filter(({ accesses }) => accesses).flatMap(doubtsOf);
    timeline.loadProgram(program);
  }
  if (program || resume.length > 0) timeline.endSetUp();
  for (const statement of resume) {
    yield* retake(session, statement);
    // The saved memory and TLB belong to the place of the opening jump, so that cannot be undone.
    if (statement === resume[0] && statement.command.name === 'jump') timeline.endSetUp();
  }
}

/** What a saved step had to say was said when it was first taken. */
function* retake(session: Session, statement: Statement): Task {
  if (statement.accesses) return session.timeline.enqueue(statement);
  for (const output of session.forgiving(execute(session, statement)))
    if (output.kind === 'wait' || output.kind === 'progress') yield output;
}

function* execute(session: Session, statement: Statement): Task {
  const { command } = statement;
  if (!statement.whileGuestRuns) yield* awaitGuest(session);
  if (command.effect === 'access') {
    yield* doubtsOf(statement);
    session.timeline.enqueue(statement);
    if (!command.pauses) yield* forward(session, 'line');
  } else if (command.effect === 'edit') {
    session.timeline.beginEdit(statement);
    yield* performLine(session, statement);
  } else {
    yield* act(session, statement);
  }
}
