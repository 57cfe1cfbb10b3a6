// Runs the machine from one question to the next.

import { requireRoot } from '../../../analysis/missing-root.ts';
import { exploreWhole } from '../../../analysis/stages/compose.ts';
import { hex, padHex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import type { Step } from '../../../debugger/history.ts';
import { runText } from '../../../session/execute.ts';
import { Exercises } from '../../../session/predict/exercises.ts';
import { questionsOf } from '../../../session/predict/questions.ts';
import type { Asking } from '../../../session/predict/quiz.ts';
import { typed } from '../../../session/provenance.ts';
import { retryWhenFetched } from '../../../session/retry-fetched.ts';
import type { Session } from '../../../session/session.ts';
import { forward } from '../../../session/stepping.ts';
import type { Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { accessSummary, logOf } from '../../../text/steps.ts';

export const translates = ({ machine }: Session) => machine.mmu.tables.addressSpace().kind !== 'none';

export function* makeExercises(session: Session, seed: number): Task<Exercises> {
  const { machine } = session;
  const space = machine.mmu.tables.addressSpace();
  if (space.kind === 'none')
    throw new InputError(`there is nothing to predict: ${space.reason}`, `open a lesson, or ${space.hint}`);
  requireRoot(machine);
  return new Exercises(machine, yield* withProgress(machine, exploreWhole(machine)), seed);
}

/** Its write stores what is there already, so the tables survive any number of them. */
function* startExercise(session: Session): Task {
  const { quiz, timeline } = session;
  const exercises = quiz.exercisesFor(timeline) ?? (yield* makeExercises(session, quiz.seed));
  quiz.useExercises(exercises);
  const { kind, va } = exercises.next();
  yield* runText(session, `walk ${hex(va)} ${kind}`, { ...typed('predict'), isExperiment: true });
}

/** A step's own record would tell what is about to be asked. */
function* stepUnseen(session: Session, count: number): Task {
  for (let done = 0; done < count; done++) {
    for (const output of forward(session, 'step')) {
      const type = output.kind === 'report' ? output.record?.type : undefined;
      if (type !== 'step' && type !== 'access') yield output;
    }
  }
}

function* foresee(session: Session): Task<Step[]> {
  let steps: Step[] = [];
  yield* retryWhenFetched(session, () => {
    steps = session.timeline.foresee();
    return [];
  });
  return steps;
}

/** The program comes first, and then exercises, if the machine translates at all. */
export function* askNext(session: Session, skipsProgram = false): Task<Asking | undefined> {
  const { quiz } = session;
  const meanwhile: string[] = [];
  if (skipsProgram) yield* startExercise(session);
  for (;;) {
    const { timeline } = session;
    const line = timeline.current?.line ?? timeline.upcoming;
    if (!line && !translates(session)) return undefined;
    if (!line || (quiz.exercisesFor(timeline) && !timeline.current && timeline.queue.length === 0)) {
      yield* startExercise(session);
    } else if (!line.accesses) {
      yield* stepUnseen(session, 1);
      if (!line.isAssertion) meanwhile.push(`Then: ${line.text}`);
    } else {
      const steps = yield* foresee(session);
      const events = steps.map(({ event }) => event);
      const { taken } = timeline;
      const question = questionsOf(timeline.machine, events).filter(({ after }) => after >= taken)[
        quiz.answeredAt(timeline)
      ];
      yield* stepUnseen(session, (question?.after ?? steps.length) - taken);
      const result = events.at(-1)?.result;
      if (!result) return undefined;
      if (question) {
        const log = logOf(steps.slice(0, question.after).filter(({ event }) => event.kind !== 'split'));
        const asking = {
          question,
          access: `${result.request.kind} ${padHex(result.request.va)}`,
          log,
          meanwhile,
        };
        quiz.ask(timeline, asking);
        return asking;
      }
      meanwhile.push(`Done: ${accessSummary(result)}`);
    }
  }
}
