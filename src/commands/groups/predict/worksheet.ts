// Exercises for paper: what is needed to work them, and on request their answers.
import type { Machine } from '../../../arch/machine.ts';
import { padHex } from '../../../core/format.ts';
import type { Word } from '../../../core/word.ts';
import type { Exercises } from '../../../session/predict/exercises.ts';
import { entryGiven, layoutGiven, registersGiven, tlbGiven } from '../../../session/predict/givens.ts';
import { answerText } from '../../../session/predict/question.ts';
import { questionsOf } from '../../../session/predict/questions.ts';
import { fitting } from '../../../session/predict/wording.ts';
import { prose, type Report, report } from '../../../task/output.ts';
import { wrapped } from '../../../text/columns.ts';

const TASK =
  'Make these accesses in order. For each: is it a TLB hit or a miss, which entries are read, and which physical address does it reach, or is it a fault?';

/** Changes nothing. */
export function worksheet(
  machine: Machine,
  exercises: Exercises,
  count: number,
  withAnswers: boolean,
): Report[] {
  const entries = new Map<bigint, Word>();
  const worked = machine.journal.tryOut(() =>
    Array.from({ length: count }, () => {
      const { kind, va } = exercises.next();
      const request = machine.plainRequest(kind, va);
      const events = [...machine.access(request)];
      for (const { entry } of events) if (entry && !entries.has(entry.pa)) entries.set(entry.pa, entry);
      const answers = questionsOf(machine, events).map((question) => ({
        topic: question.topic,
        text: question.text,
        answer: answerText(question),
        working: question.working,
      }));
      return { kind, va, answers: withAnswers ? answers : undefined };
    }),
  );
  const memory = [...entries.values()]
    .sort((a, b) => Number(a.pa - b.pa))
    .map(({ pa, size, value }) => `  ${padHex(pa)}: ${padHex(value, 2 * size)}`);
  const givens = [
    registersGiven(machine),
    ...layoutGiven(machine, worked[0]?.va ?? 0n),
    ...entryGiven(machine),
    ...tlbGiven(machine),
  ];
  return [
    prose(
      ...fitting(givens),
      ...(memory.length > 0 ? ['Physical memory holds:', ...memory] : []),
      '',
      ...wrapped(TASK),
      '',
    ),
    ...worked.map(({ kind, va, answers }, index) =>
      report({ type: 'exercise', number: index + 1, kind, va, answers }, () => [
        `${index + 1}. ${kind} ${padHex(va)}`,
        ...(answers ?? []).flatMap(({ topic, answer, working }) =>
          wrapped(working, `   ${topic.padEnd(8)}${answer.padEnd(8)}  `),
        ),
      ]),
    ),
  ];
}
