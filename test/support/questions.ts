import { caveatsOn, doubtAbout } from '../../src/analysis/why/doubt.ts';
import { parseQuestion, QUESTION_USAGE } from '../../src/commands/groups/diagnosis/question.ts';
import { COMMANDS } from '../../src/commands/table.ts';
import { Session } from '../../src/session/session.ts';
import { report } from '../../src/task/output.ts';
import { Debugger } from './session.ts';

/** Takes the words of `why`, and gives the question and the doubts about it, without the analysis. */
const ask = {
  name: 'ask',
  usage: QUESTION_USAGE,
  summary: '',
  effect: 'look',
  parse(args) {
    const questionOf = parseQuestion(args);
    return (session) => {
      const question = questionOf(session);
      const { request, ending } = question.result;
      const record = {
        ...question,
        ...request,
        type: 'question',
        result: undefined,
        pasted: undefined,
        outcome: ending.outcome,
        code: ending.fault?.code,
        story: question.story.join('. '),
        doubt: doubtAbout(session.machine, question),
        caveats: caveatsOn(session.machine, question),
      };
      return [report(record, () => [])];
    };
  },
};

export class Asker extends Debugger {
  session = new Session(new Map([...COMMANDS, ['ask', ask]]));
}

export async function asking(...lines) {
  const asker = new Asker();
  await asker.run(...lines);
  return asker;
}
