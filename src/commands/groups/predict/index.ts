import { InputError } from '../../../core/input-error.ts';
import type { Arguments } from '../../../language/arguments.ts';
import type { Command, CommandGroup } from '../../../session/command.ts';
import { answerText } from '../../../session/predict/question.ts';
import { fitting, scoreText, verdictLines } from '../../../session/predict/wording.ts';
import type { Session } from '../../../session/session.ts';
import { notice, type Report, report, type Task } from '../../../task/output.ts';
import { askNext, makeExercises } from './asking.ts';
import { worksheet } from './worksheet.ts';

const MOST_EXERCISES = 1000;

const givenSeed = (args: Arguments) => args.option('seed')?.count('a seed');
const scoreReport = ({ quiz }: Session): Report =>
  report({ type: 'score', ...quiz.score }, () => [scoreText(quiz)]);

function* putQuestion(session: Session, skipsProgram = false): Task {
  const asking = yield* askNext(session, skipsProgram);
  if (!asking) {
    yield notice('nothing is left to predict, and exercises need translation to be on');
    yield scoreReport(session);
    return;
  }
  const { question, access, log, meanwhile } = asking;
  const { topic, text, givens } = question;
  yield report({ type: 'question', topic, access, text, givens, log }, () => [
    ...meanwhile,
    '',
    access,
    ...log.map((line) => `  ${line}`),
    ...fitting([...givens, text]),
  ]);
}

const predict: Command = {
  name: 'predict',
  usage: '[seed=N|off]',
  summary: 'ask what each step will do before it is taken; `off` stops, and gives the score',
  details: [
    'It asks about the access under way and the program, and then about exercises without end.',
    'With seed= it goes straight to exercises, with a new score. The same seed on the same tables gives the same ones.',
  ],
  effect: 'control',
  advances: true,
  parse(args) {
    if (args.accept(['off']))
      return (session) => {
        session.quiz.pause();
        return [scoreReport(session)];
      };
    const seed = givenSeed(args);
    return (session) => {
      if (seed !== undefined) session.quiz.restart(seed);
      return putQuestion(session, seed !== undefined);
    };
  },
  complete: () => ['seed=', 'off'],
};

const answer: Command = {
  name: 'answer',
  usage: 'VALUE|hit|miss|fault|?',
  summary: 'answer the question of `predict`, and get the next; a wrong answer, or ?, shows the arithmetic',
  details: ['An index is decimal, and an address hex. A frame may be given by its address or its number.'],
  effect: 'control',
  advances: true,
  parse(args) {
    const reply = args.word('an answer').text;
    return function* (session) {
      const { quiz, timeline } = session;
      const asking = quiz.asking(timeline);
      if (!asking) throw new InputError('no question is open', '`predict` asks one');
      const verdict = quiz.answer(asking, reply);
      const { question, isRight } = verdict;
      yield report(
        {
          type: 'answer',
          right: isRight,
          given: reply,
          answer: answerText(question),
          working: question.working,
        },
        () => fitting(verdictLines(verdict)),
      );
      yield* putQuestion(session);
    };
  },
};

const exercises: Command = {
  name: 'exercises',
  usage: '[N] [seed=N] [answers]',
  summary: 'print a sheet of N exercises (10), with the entries that they need; changes nothing',
  details: [
    'They are those of `predict` with the same seed (1). `answers` adds each answer and its arithmetic.',
  ],
  effect: 'look',
  parse(args) {
    const count = /^\d/.test(args.upcoming) ? args.count('a count', MOST_EXERCISES, 1) : 10;
    const answersFirst = args.accept(['answers']);
    const seed = givenSeed(args) ?? 1;
    const withAnswers = Boolean(answersFirst ?? args.accept(['answers']));
    return function* (session) {
      yield* worksheet(session.machine, yield* makeExercises(session, seed), count, withAnswers);
    };
  },
  complete: () => ['seed=', 'answers'],
};

export const PREDICT_COMMANDS: CommandGroup = { title: 'Practice', commands: [predict, answer, exercises] };
