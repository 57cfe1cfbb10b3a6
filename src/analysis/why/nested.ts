// An access under two stages. The first is judged as a kernel on a machine of its own, and its answer brought back to the host.

import type { Machine } from '../../arch/machine.ts';
import type { NestedWalker } from '../../arch/radix/nested-walker.ts';
import { type AccessResult, causesOf, type Ending } from '../../core/access.ts';
import { blameOf, type Cause, type Change, type Culprit, hasReason, NO_FRAMES } from '../../core/fault.ts';
import { hex, listed } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { paOf } from '../../core/translation.ts';
import { guestOf, type StageView } from '../stages/views.ts';
import { onceFetched, type Work } from '../work.ts';
import type { Judgement } from './failure.ts';
import { hasMisplacedTable, hostAddressInGuest, tableInWrongFrame } from './other-stage.ts';
import type { Question } from './question.ts';
import { tryRemedy } from './remedy.ts';
import { judgeSecondStage } from './second-stage.ts';

export interface Weighed extends Judgement {
  /** What stopped the walk; for a success, what should perhaps have. */
  readonly causes: readonly Cause[];
  readonly blame: readonly Culprit[];
  /** What else is known about the address. */
  readonly remarks: readonly string[];
}

/** `poke` and `blame` take the host's addresses. */
export function broughtToHost<Answer extends Weighed>(view: StageView, answer: Answer): Answer {
  const { blame, remedy, reading, rival, causes } = answer;
  const remarks = answer.remarks.map((text) => view.inGuestTerms(text));
  const reworded = <Told extends { text: string }>(told: Told) => ({
    ...told,
    text: view.inGuestTerms(told.text),
  });
  const places = blame.flatMap((gpa) => {
    const pa = typeof gpa === 'string' ? undefined : view.hostAddress(gpa);
    return typeof gpa === 'string' || pa === undefined ? [] : `${hex(gpa)} is host-physical ${hex(pa)}`;
  });
  const changes = (remedy?.changes ?? []).flatMap((change): Change[] => {
    const pa = change.kind === 'poke' ? view.hostAddress(change.pa) : undefined;
    return change.kind !== 'poke' ? [change] : pa === undefined ? [] : [{ ...change, pa }];
  });
  const remark = `the guest's tables and frames are named here by guest-physical addresses, and a \`poke\` takes the host's: ${listed(places)}`;
  return {
    ...answer,
    reading: reworded(reading),
    rival: rival && reworded(rival),
    causes: causes.map(reworded),
    blame: view.hostCulprits(blame),
    remedy: remedy && { ...remedy, changes },
    remarks: places.length > 0 ? [remark, ...remarks] : remarks,
  };
}

function routeOf(nested: NestedWalker, { va, request }: AccessResult): string[] {
  const untagged = nested.first.paging.untagged(va, request.kind);
  const page = nested.guestPage(untagged);
  if (!page) return [];
  const gpa = paOf(page, untagged);
  const pa = nested.hostAddress(gpa);
  const onward = pa === undefined ? 'does not map that' : `sends that to host-physical ${hex(pa)}`;
  return [`stage 1 gives guest-physical ${hex(gpa)}, and ${nested.second.paging.title} ${onward}`];
}

export function weighSecondStage(machine: Machine, nested: NestedWalker, result: AccessResult): Weighed {
  const causes = causesOf(result.ending);
  return { ...judgeSecondStage(machine, nested, result), causes, blame: blameOf(causes), remarks: [] };
}

const codeOf = (ending: Ending) => (ending.outcome === 'fault' ? ending.fault.code : ending.outcome);

/** With too many pages to take in, a fault of the second stage can still be explained. */
function* viewIfSmall(machine: Machine): Work<StageView | undefined> {
  try {
    return (yield* guestOf(machine)).view;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export function* weighNested(
  machine: Machine,
  nested: NestedWalker,
  question: Question,
  weigh: (machine: Machine, question: Question) => Work<Weighed>,
): Work<Weighed> {
  const { result } = question;
  const { ending, request } = result;
  const route = yield* onceFetched(() => routeOf(nested, result));
  const place = ending.outcome === 'fault' ? ending.fault.secondStage : undefined;
  const causes = causesOf(ending);
  function* bySecondStage(): Work<Weighed> {
    return { ...(yield* onceFetched(() => weighSecondStage(machine, nested, result))), remarks: route };
  }
  const isUnmapped = place ? hasReason(causes, 'not-present', 'bad-address') : ending.outcome === 'unbacked';
  const isOfHost = place || hasReason(causes, 'outside-memory', 'physical-protection', 'private-memory');
  if (isOfHost && (!isUnmapped || nested.first.paging.off)) return yield* bySecondStage();
  const view = isOfHost ? yield* viewIfSmall(machine) : (yield* guestOf(machine)).view;
  if (!view) return yield* bySecondStage();

  const slip = yield* onceFetched(() =>
    (place ? hostAddressInGuest : tableInWrongFrame)(machine, view, result),
  );
  if (slip) {
    const met = place ? causes : causesOf((yield* onceFetched(() => view.rehearse(request))).ending);
    const told = place ? met : met.map((cause) => ({ ...cause, text: view.inGuestTerms(cause.text) }));
    return { ...slip, causes: told, blame: slip.reading.blame ?? [], remarks: route };
  }
  const own = yield* onceFetched(() => view.rehearse(request));
  // The tables may have been edited since the access.
  const isOfGuest = place
    ? place.isOnTable && (yield* onceFetched(() => hasMisplacedTable(view, result)))
    : !isOfHost && codeOf(own.ending) === codeOf(ending);
  if (!isOfGuest) return yield* bySecondStage();

  const answer = broughtToHost(view, yield* view.onHost(weigh(view, { ...question, result: own })));
  const { remedy } = answer;
  const tried =
    remedy?.pa === undefined
      ? remedy
      : yield* onceFetched(() => tryRemedy(machine, request, remedy.changes, ({ mend }) => mend(NO_FRAMES)));
  return {
    ...answer,
    remedy: tried && { ...tried, takesSpareFrame: remedy?.takesSpareFrame },
    remarks: [...route, ...answer.remarks],
  };
}
