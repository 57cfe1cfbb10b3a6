// An access that a second stage stops. A guest's kernel has no say there, so nothing is guessed from a kernel's habits.

import type { Machine } from '../../arch/machine.ts';
import type { NestedWalker } from '../../arch/radix/nested-walker.ts';
import { type AccessResult, causesOf } from '../../core/access.ts';
import { type Cause, type Change, NO_FRAMES } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { frameBetween } from '../stages/mix-ups.ts';
import { type Judgement, verdictOf } from './failure.ts';
import { badAccess, type Reading, WEIGHT } from './reading.ts';
import { tryRemedy } from './remedy.ts';

function readingsOf(
  machine: Machine,
  nested: NestedWalker,
  { ending }: AccessResult,
  cause: Cause,
): [Reading, Reading?] {
  const place = ending.outcome === 'fault' ? ending.fault.secondStage : undefined;
  const plain: Reading = { verdict: verdictOf(cause), text: cause.text, weight: WEIGHT.certain };
  if (!place) return [plain];
  const { title } = nested.second.paging;
  const subject = `guest-physical ${hex(place.gpa)}${place.isOnTable ? ", where a table of the guest's lies" : ''}`;
  if (cause.reason === 'bad-address' && cause.culprits.length === 0)
    return [badAccess(WEIGHT.certain, `the guest has used an address that it cannot have: ${cause.text}`)];
  if (['not-readable', 'not-writable', 'not-executable'].includes(cause.reason))
    return [
      { ...plain, text: `${title} withholds a right from ${subject}`, weight: WEIGHT.fair },
      badAccess(
        WEIGHT.plausible,
        'the hypervisor withholds it on purpose, as it does to track writes or to share a page',
      ),
    ];
  if (cause.reason !== 'not-present') return [plain];
  const frame = frameBetween(nested, place.gpa);
  const unmapped = { ...plain, text: `${title} does not map ${subject}`, frame, weight: WEIGHT.fair };
  const device = place.isOnTable ? undefined : machine.architecture.landmark?.(place.gpa, machine);
  if (device && frame === undefined)
    return [
      badAccess(
        WEIGHT.likely,
        `${subject} is ${device}, which a hypervisor leaves unmapped in order to emulate it`,
      ),
      unmapped,
    ];
  return [
    unmapped,
    badAccess(
      WEIGHT.plausible,
      "the hypervisor maps that page on demand or emulates a device there, or else the guest's address is wrong",
    ),
  ];
}

export function judgeSecondStage(machine: Machine, nested: NestedWalker, result: AccessResult): Judgement {
  const [cause] = causesOf(result.ending);
  if (!cause) return { reading: { verdict: 'fine', text: 'the tables allow it', weight: WEIGHT.certain } };
  const [reading, rival] = readingsOf(machine, nested, result, cause);
  if (reading.isFinal) return { reading, rival };
  const frames = { ...NO_FRAMES, likely: () => reading.frame };
  const remedy = tryRemedy(machine, result.request, [], ({ mend }) => mend(frames));
  const { paging } = nested.second;
  const needsFence = paging.cachesInvalidEntries && remedy.changes.at(-1)?.kind === 'poke';
  const fence: Change[] = needsFence
    ? [{ kind: 'invlpg', va: result.va, command: paging.invalidation(result.va) }]
    : [];
  return { reading, rival, remedy: { ...remedy, changes: [...remedy.changes, ...fence] } };
}
