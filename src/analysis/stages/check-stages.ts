import type { Rule } from '../../arch/contract/rule.ts';
import type { Machine } from '../../arch/machine.ts';
import type { Pa } from '../../core/address.ts';
import type { ElfFile } from '../../sources/symbols/elf-file.ts';
import { type CheckResult, check } from '../check.ts';
import { type RuleFinding, worstFirst } from '../findings.ts';
import { essentialUnreachable } from '../rules/essential-unreachable.ts';
import { FLAWED_ENTRY_RULES } from '../rules/flawed-entries.ts';
import { guestTableRefused } from '../rules/guest-tables.ts';
import { leftoverData } from '../rules/leftover-data.ts';
import { SECOND_STAGE_RULES } from '../rules/second-stage.ts';
import { staleTlb } from '../rules/stale-tlb.ts';
import { tableOutsideMemory } from '../rules/table-outside-memory.ts';
import { unalignedRoot } from '../rules/unaligned-root.ts';
import type { Work } from '../work.ts';
import type { Stage } from './nesting.ts';
import { guestOf, secondStageView } from './views.ts';

/** The others are about what a kernel does with its own pages. */
const OF_SECOND_STAGE = [
  unalignedRoot,
  leftoverData,
  tableOutsideMemory,
  ...FLAWED_ENTRY_RULES,
  ...SECOND_STAGE_RULES,
];

const refusedBySecondStage: Rule = {
  ...essentialUnreachable,
  find(survey) {
    const essentials = survey.essentials.filter(({ kind, va, as }) => {
      const { ending } = survey.machine.rehearseAfresh(kind, va, as);
      return ending.outcome === 'fault' && ending.fault.secondStage;
    });
    return essentialUnreachable.find({ ...survey, essentials });
  },
};

function* checkFirst(machine: Machine, root: Pa | undefined, files: readonly ElfFile[]): Work<CheckResult> {
  const { view } = yield* guestOf(machine);
  const result = yield* view.onHost(check(view, root, files));
  const findings = result.findings.map((finding): RuleFinding => {
    if (finding.rule === guestTableRefused.name) return { ...finding, stage: 2 };
    const { blame, message } = finding;
    return { ...finding, stage: 1, blame: view.hostCulprits(blame), message: view.inGuestTerms(message) };
  });
  return { ...result, findings };
}

function* checkSecond(machine: Machine, root: Pa | undefined): Work<CheckResult> {
  const result = yield* check(secondStageView(machine), root, [], OF_SECOND_STAGE);
  return { ...result, findings: result.findings.map((finding) => ({ ...finding, stage: 2 })) };
}

/** Checks the selected CPU's guest. Without a stage it checks both, and what needs them together; `root` is then the guest's. */
export function* checkStages(
  machine: Machine,
  stage: Stage | undefined,
  root: Pa | undefined,
  files: readonly ElfFile[],
): Work<CheckResult> {
  if (stage) return yield* stage === 1 ? checkFirst(machine, root, files) : checkSecond(machine, root);
  const second = yield* checkSecond(machine, undefined);
  const both = yield* check(
    machine,
    undefined,
    [],
    root === undefined ? [refusedBySecondStage, staleTlb] : [],
  );
  const first = yield* checkFirst(machine, root, files);
  // To the first stage, a page that the second refuses only seems to be outside memory.
  const told = both.findings.flatMap(({ symptom }) => symptom ?? []);
  const mended = second.findings.flatMap(({ severity, blame }) => (severity === 'error' ? blame : []));
  const isSequel = ({ stage, blame }: RuleFinding) =>
    stage === 2 && blame.every((each) => mended.includes(each));
  const own = first.findings.filter((finding) => !told.includes(finding.symptom ?? '') && !isSequel(finding));
  return {
    findings: worstFirst([...second.findings, ...both.findings, ...own]),
    leftOut: [...second.leftOut, ...both.leftOut, ...first.leftOut],
    tables: first.tables + second.tables,
    unchecked: first.unchecked + second.unchecked,
    pretending: first.pretending,
  };
}
