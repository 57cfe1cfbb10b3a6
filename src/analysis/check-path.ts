import type { Machine } from '../arch/machine.ts';
import type { Va } from '../core/address.ts';
import type { Culprit } from '../core/fault.ts';
import { graphsOf } from './address-space.ts';
import { ASSUMED_REGISTER, doubtAboutShape } from './assumed-shape.ts';
import { Findings, type RuleFinding } from './findings.ts';
import { pathTo } from './path.ts';
import { essentialUnreachable } from './rules/essential-unreachable.ts';
import { rulesOf } from './rules/index.ts';
import { surveyOf } from './survey.ts';
import { essentialsFrom } from './viewpoint.ts';
import { withoutPauses } from './work.ts';

/** The findings that blame an entry on the way to `va`, or its root, without mere symptoms. It reads the tables of that walk only. */
export function checkPath(machine: Machine, va: Va): readonly RuleFinding[] {
  const { tables } = machine.mmu;
  const cpus = [machine.registers.cpu];
  const doubt = withoutPauses(doubtAboutShape(machine));
  if (doubt) return [{ ...doubt, rule: ASSUMED_REGISTER, cpus }];
  const graphs = graphsOf(machine, tables.addressSpace()).filter(({ tree }) => tree === tables.treeOf?.(va));
  const needed = graphs.length > 0 ? pathTo(machine, va) : [];
  const onPath: Culprit[] = [...needed.map(({ pa }) => pa), ...(tables.rootRegisters?.(va) ?? [])];
  const essentials = essentialsFrom(machine, undefined);
  const survey = withoutPauses(surveyOf(machine, { graphs, essentials, needed, walkOf: va }));
  const findings = new Findings();
  for (const rule of rulesOf(machine).filter((each) => each !== essentialUnreachable)) {
    for (const finding of rule.find(survey))
      if (finding.blame.some((culprit) => onPath.includes(culprit)))
        findings.add({ ...finding, rule: rule.name, cpus }, onPath);
  }
  return findings.list();
}
