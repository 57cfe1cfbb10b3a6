import { type Finding, type Rule, SEVERITIES } from '../arch/contract/rule.ts';
import type { Machine } from '../arch/machine.ts';
import type { Va } from '../core/address.ts';
import type { Culprit } from '../core/fault.ts';
import { asIfEnabled, exploreProspective, graphsOf } from './address-space.ts';
import { pathTo } from './path.ts';
import { COMMON_RULES } from './rules/index.ts';
import { surveyOf } from './survey.ts';
import type { TableGraph } from './table-graph.ts';
import type { Work } from './work.ts';

export interface RuleFinding extends Finding {
  readonly rule: string;
}

export interface CheckResult {
  /** Worst first. */
  readonly findings: readonly RuleFinding[];
  readonly tables: number;
  /** Translation is off, and the tables were checked as if it were on. */
  readonly pretending: boolean;
}

const rank = ({ severity }: Finding) => SEVERITIES.indexOf(severity);

export function* check(machine: Machine): Work<CheckResult> {
  return checkGraphs(machine, yield* exploreProspective(machine));
}

export function checkGraphs(machine: Machine, graphs: readonly TableGraph[]): CheckResult {
  const rules: Rule[] = [...(machine.architecture.rules ?? []), ...COMMON_RULES];
  return asIfEnabled(machine, (pretending) => {
    const survey = surveyOf(machine, graphs);
    const findings: RuleFinding[] = [];
    for (const rule of rules)
      for (const finding of rule.find(survey)) add(findings, { ...finding, rule: rule.name });
    return { findings: findings.sort((a, b) => rank(a) - rank(b)), tables: survey.tables.length, pretending };
  });
}

/** The findings that blame an entry on the way to `va`, or its root. */
export function checkPath(machine: Machine, va: Va): readonly RuleFinding[] {
  const onPath: Culprit[] = [
    ...pathTo(machine, va).map(({ pa }) => pa),
    ...(machine.mmu.tables.rootRegisters?.(va) ?? []),
  ];
  const { findings } = checkGraphs(machine, graphsOf(machine, machine.mmu.tables.addressSpace()));
  return findings.filter(({ blame }) => blame.some((culprit) => onPath.includes(culprit)));
}

/** One cause gives one finding: a symptom joins the earlier finding that has the same reason and culprits. */
function add(findings: RuleFinding[], finding: RuleFinding): void {
  const { symptom, reason, blame } = finding;
  const sharesCause = (other: Finding) =>
    (other.reason === reason || other.isInsight) &&
    blame.length > 0 &&
    blame.every((culprit) => other.blame.includes(culprit));
  const index = symptom ? findings.findIndex(sharesCause) : -1;
  const cause = findings[index];
  if (!cause) findings.push(finding);
  else
    findings[index] = {
      ...cause,
      message: `${cause.message}. Also, ${symptom}`,
      severity: (rank(finding) < rank(cause) ? finding : cause).severity,
    };
}
