import { X86_32 } from '../../arch/common/rule-examples.ts';
import type { Essential } from '../../arch/contract/essential.ts';
import { pagesOf } from '../../arch/contract/essential.ts';
import type { Finding, Rule, Survey } from '../../arch/contract/rule.ts';
import { causesOf } from '../../core/access.ts';
import { hex } from '../../core/format.ts';
import { frameOutsideMemory } from '../path.ts';

const PARTICIPLES = { read: 'read', write: 'written', fetch: 'executed' };

function failureOf({ machine, slipBehind }: Survey, essential: Essential): Finding[] {
  const { what, kind, as, optional, routineFaults } = essential;
  const { pageSize, vaBits } = machine.mmu;
  for (const va of pagesOf(essential, pageSize)) {
    const result = machine.rehearseAfresh(kind, BigInt.asUintN(vaBits, va), as);
    const cause = causesOf(result.ending)[0] ?? frameOutsideMemory(machine, result);
    // What a partial image lacks is unknown, and not wrong.
    if (!cause || (cause.reason === 'outside-memory' && machine.hasPartialMemory)) continue;
    const symptom = `${what}, ${hex(va)}, cannot be ${PARTICIPLES[kind]}`;
    const isRoutine = routineFaults?.includes(cause.reason);
    const slip = optional || isRoutine || as ? undefined : slipBehind(result);
    const why = `\`why ${hex(va)} ${kind}\``;
    const remedy = isRoutine
      ? `none, if the kernel handles that fault; ${why} says more`
      : `${why} ${slip ? 'gives the fix' : 'tells whether the tables or the pointer are wrong'}`;
    return [
      {
        severity: isRoutine ? 'note' : optional ? 'warning' : 'error',
        message: `${symptom}: ${(slip ?? cause).text}`,
        blame: (slip ?? cause).culprits,
        isInsight: slip !== undefined,
        reason: cause.reason,
        symptom,
        remedy,
      },
    ];
  }
  return [];
}

export const essentialUnreachable: Rule = {
  name: 'essential-unreachable',
  summary:
    'the root would not survive being loaded: ip, sp, the GDT, the IDT or the trap vector is unmapped, lacks a right or leads outside memory',
  example: [...X86_32, 'set ip 0x100020'],
  find: (survey) => survey.essentials.flatMap((essential) => failureOf(survey, essential)),
};
