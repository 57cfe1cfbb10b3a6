// What is said when the user's own commands have changed a program's story.
import { counted } from '../../../core/format.ts';
import type { Line } from '../../../debugger/line.ts';

export interface Comparison {
  readonly subject: string;
  readonly expected: string;
  readonly actual: string;
}

const SUBJECTS = new Map([
  ['the pa', 'the physical address'],
  ['the code', "the fault's code"],
  ['the entry', "the TLB's entry"],
]);
const OUTCOMES = new Map([
  ['ok', 'succeeds'],
  ['fault', 'faults'],
  ['unbacked', 'meets a table outside memory'],
]);

function difference({ subject, expected, actual }: Comparison): string {
  if (subject === 'the outcome')
    return `the access ${OUTCOMES.get(actual)}, but in the story it ${OUTCOMES.get(expected)}`;
  if (subject === 'the fault' && actual === 'none') return 'the access succeeds, but in the story it faults';
  if (subject === 'the tlb') return `the access is a TLB ${actual}, but in the story a ${expected}`;
  return `${SUBJECTS.get(subject) ?? subject} is ${actual}, but in the story ${expected}`;
}

/** Reversing drops an edit, but keeps an access for going forward again. */
function wayBack(detours: readonly Line[], lesson: string | undefined): string {
  if (detours.every(({ isExperiment, accesses }) => isExperiment && !accesses))
    return `Press C to go back to the start without ${detours.length > 1 ? 'them' : 'it'}.`;
  return lesson ? `\`load ${lesson}\` starts afresh.` : 'Load the file again to start afresh.';
}

export function departureText(
  detours: readonly Line[],
  unmet: Comparison,
  lesson: string | undefined,
): string {
  const others = detours.length > 1 ? ` and ${counted(detours.length - 1, 'more command')}` : '';
  return `Your \`${detours[0]?.text}\`${others} changed what happens: ${difference(unmet)}. ${wayBack(detours, lesson)}`;
}
