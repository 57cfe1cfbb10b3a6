import type { Machine } from '../../arch/machine.ts';
import { inGuest, type Stage } from '../stages/nesting.ts';
import { guestOf, secondStageView } from '../stages/views.ts';
import { supposing } from '../suppose.ts';
import { onceFetched, type Work } from '../work.ts';
import { type Explanation, explain } from './explain.ts';
import { broughtToHost, weighSecondStage } from './nested.ts';
import type { Question } from './question.ts';

/** The access of a question through one stage alone, and its explanation. For stage 2 its address is guest-physical. */
export function explainStage(machine: Machine, asked: Question, stage: Stage): Work<[Question, Explanation]> {
  return supposing(machine, asked.registers, function* (): Work<[Question, Explanation]> {
    const view = stage === 1 ? (yield* guestOf(machine)).view : secondStageView(machine);
    const result = yield* onceFetched(() => view.rehearse(asked.result.request));
    const scope =
      stage === 1
        ? 'from a virtual address to a guest-physical one'
        : 'from a guest-physical address to a host-physical one';
    const question = {
      ...asked,
      result,
      registers: {},
      story: [...asked.story, `this is stage ${stage} alone, ${scope}`],
    };
    if (stage === 1) return [question, broughtToHost(view, yield* view.onHost(explain(view, question)))];
    const nested = inGuest(machine, (walker) => walker);
    return [question, yield* onceFetched(() => weighSecondStage(view, nested, result))];
  });
}
