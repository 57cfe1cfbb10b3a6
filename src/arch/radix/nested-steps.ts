// What the log says about an inner walk.
import type { AccessRequest } from '../../core/access.ts';
import { padHex } from '../../core/format.ts';
import { allows, type Rights, rightsText, USER } from '../../core/rights.ts';
import type { StepEvent, Steps } from '../../core/step-event.ts';
import type { SecondStage } from './paging.ts';

function subjectOf({ va, onBehalfOf }: AccessRequest): string {
  return `guest-physical ${padHex(va)}, in the guest's ${onBehalfOf?.table ?? 'page'}`;
}

/** The steps of a walk, told as those of the second stage. */
export function* asInner<Result>(
  steps: Steps<Result>,
  { label }: SecondStage,
  request: AccessRequest,
): Steps<Result> {
  for (let next = steps.next(); ; next = steps.next()) {
    if (next.done) return next.value;
    const step = { ...next.value, stage: 2, part: undefined } as const;
    const indexes = step.origin?.levels?.map(({ format, index }) => `${format.name} ${index}`);
    const text = () => `${subjectOf(request)}: ${indexes?.join(', ')}`;
    yield indexes ? { ...step, label, text, gpa: BigInt(request.va) } : step;
  }
}

export function noWalkStep({ label }: SecondStage, request: AccessRequest): StepEvent {
  const text = () => `${subjectOf(request)}: it cannot be translated`;
  return { kind: 'check', label, text, stage: 2, gpa: BigInt(request.va), refuses: true };
}

export function secondRightsText(
  { title }: SecondStage,
  rights: Rights,
  what: string,
  allowed: boolean,
): string {
  const given = allows(rights, USER) ? rightsText(rights).slice(0, 3) : 'no right';
  return `${what} ${allowed ? 'allowed' : 'denied'}: ${title} gives ${given}`;
}

export function tableDeniedStep(second: SecondStage, rights: Rights, request: AccessRequest): StepEvent {
  const what = `the walk's ${request.kind} of the guest's ${request.onBehalfOf?.table}`;
  const text = () => secondRightsText(second, rights, what, false);
  return { kind: 'rights', label: second.label, text, stage: 2, gpa: BigInt(request.va), refuses: true };
}
