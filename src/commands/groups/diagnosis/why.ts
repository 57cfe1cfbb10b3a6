import { explain } from '../../../analysis/why/explain.ts';
import { explainStage } from '../../../analysis/why/one-stage.ts';
import type { Command } from '../../../session/command.ts';
import { notice, report } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { wrapped } from '../../../text/columns.ts';
import { explanationReport } from '../../../text/explanation.ts';
import { writerText } from '../../../text/places.ts';
import { sentence } from '../../../text/sentence.ts';
import { STAGE_DETAIL } from '../stage-option.ts';
import { withSource } from './in-source.ts';
import { parseQuestion, QUESTION_USAGE } from './question.ts';

export const why: Command = {
  name: 'why',
  usage: QUESTION_USAGE,
  summary:
    'give a verdict on the last access, the trapped one or a given one, with its cause and any fix; changes nothing',
  details: [STAGE_DETAIL],
  effect: 'look',
  parse(args) {
    const questionOf = parseQuestion(args);
    return function* (session) {
      const { machine, incident } = session;
      const question = questionOf(session);
      if (!question) {
        const message = (incident?.story ?? []).map((text) => sentence(text, machine)).join(' ');
        const plain = report(
          {
            type: 'explanation',
            va: machine.get('ip'),
            outcome: 'fault',
            verdict: 'unknown',
            message,
            blame: [],
            reasons: [],
            fix: [],
          },
          () => wrapped(message),
        );
        yield yield* withSource(session, plain, undefined);
        return;
      }
      const [asked, explanation] = question.stage
        ? yield* withProgress(machine, explainStage(machine, question, question.stage))
        : [question, yield* withProgress(machine, explain(machine, question))];
      const plain = explanationReport(session.timeline, asked, explanation);
      yield yield* withSource(session, plain, question);
      const found = session.launched?.sanitizer?.findings.about(question.result.va);
      if (found)
        yield notice(
          `the sanitizer saw this page ${found.stale.change} by ${writerText(found.frames)}, with no ${found.missing} after it`,
        );
    };
  },
};
