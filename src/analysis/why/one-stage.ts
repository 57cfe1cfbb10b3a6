import type { Machine } from '../../arch/machine.ts';
import { inGuest, type Stage } from '../stages/nesting.ts';
import { guestOf, outsideGuest, secondStageView } from '../stages/views.ts';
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
    const whole = stage === 1 && result.ending.outcome === 'unbacked' && (yield* lackOfTable(machine, asked));
    if (whole) return whole;
    if (stage === 1) return [question, broughtToHost(view, yield* view.onHost(explain(view, question)))];
    const nested = inGuest(machine, (walker) => walker);
    return [question, yield* onceFetched(() => weighSecondStage(view, nested, result))];
  });
}

/** Stage 1 cannot be walked alone past a table that the second does not map, and that takes both to judge. */
function lackOfTable(machine: Machine, asked: Question): Work<[Question, Explanation] | undefined> {
  const [nested, entering] = inGuest(machine, (walker, registers) => [walker, registers] as const);
  return supposing(machine, entering, function* (): Work<[Question, Explanation] | undefined> {
    const result = yield* onceFetched(() => machine.rehearse(asked.result.request));
    const place = result.ending.outcome === 'fault' ? result.ending.fault.secondStage : undefined;
    const isUnmapped = place?.isOnTable && nested.hostAddress(place.gpa) === undefined;
    if (!isUnmapped && (result.ending.outcome !== 'unbacked' || machine.hasPartialMemory)) return undefined;
    const reason = `stage 1 cannot be walked alone, since one of its tables lies ${outsideGuest(nested.second.paging.title)}; this is both stages`;
    const question = { ...asked, result, registers: {}, story: [...asked.story, reason] };
    return [question, yield* explain(machine, question)];
  });
}
