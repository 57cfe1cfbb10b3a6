import type { Machine } from '../../arch/machine.ts';
import { causesOf } from '../../core/access.ts';
import { causesText } from '../../core/fault.ts';
import type { Doubt, Question } from './question.ts';

export function doubtAbout(machine: Machine, { result: { ending } }: Question): Doubt | undefined {
  if (ending.outcome !== 'unbacked' || !machine.hasPartialMemory) return undefined;
  const needs = ['that table, from a fuller dump'];
  return { text: `a table is missing: ${causesText(causesOf(ending))}`, remarks: [], needs, keepsWalk: true };
}

/** What the answer to a question rests on without its being known, such as a register that was assumed. */
export function caveatsOn(_machine: Machine, _question: Question): string[] {
  return [];
}
