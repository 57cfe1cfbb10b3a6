import { type CheckResult, check } from '../../../analysis/check.ts';
import { MAX_BLAMED, MAX_FINDINGS, type RuleFinding } from '../../../analysis/findings.ts';
import { requireRoot } from '../../../analysis/missing-root.ts';
import { checkStages } from '../../../analysis/stages/check-stages.ts';
import { nestingOf } from '../../../analysis/stages/nesting.ts';
import { unmodelledIn } from '../../../analysis/unmodelled.ts';
import { SEVERITIES } from '../../../arch/contract/rule.ts';
import type { Machine } from '../../../arch/machine.ts';
import { counted, listed } from '../../../core/format.ts';
import type { Command } from '../../../session/command.ts';
import { notice, prose, type Report, report } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { wrapped } from '../../../text/columns.ts';
import { sentence } from '../../../text/sentence.ts';
import { parseRootAndStage, STAGE_DETAIL } from '../stage-option.ts';

const CPUS_NAMED = 8;

function onCpus(cpus: readonly number[]): string {
  const names = cpus
    .toSorted((a, b) => a - b)
    .slice(0, CPUS_NAMED)
    .map(String);
  if (cpus.length > CPUS_NAMED) names.push(`${cpus.length - CPUS_NAMED} more`);
  return `on ${cpus.length > 1 ? 'CPUs' : 'CPU'} ${listed(names)}`;
}

function findingReport(finding: RuleFinding, machine: Machine, namesCpus: boolean): Report {
  const { rule, severity, message, blame, remedy, cpus, unlisted, stage } = finding;
  const where = stage ? `, in stage ${stage}${stage === 1 ? ' (its addresses are guest-physical)' : ''}` : '';
  const extras = { ...(namesCpus && { cpu: cpus[0], cpus }), ...(unlisted ? { unlisted } : {}) };
  return report({ type: 'finding', rule, severity, message, blame, remedy, stage, ...extras }, () => [
    `${severity}: ${rule}${where}${namesCpus ? `, ${onCpus(cpus)}` : ''}`,
    ...wrapped(sentence(message, machine), '  '),
    ...wrapped(remedy, '  remedy: '),
  ]);
}

function summaryOf({ findings, leftOut, tables }: CheckResult): string {
  const tally = SEVERITIES.map((severity) => {
    const shown = findings.filter((finding) => finding.severity === severity).length;
    const all = leftOut.reduce((sum, each) => sum + (each.severity === severity ? each.count : 0), shown);
    return counted(all, severity);
  });
  return `${findings.length > 0 ? tally.join(', ') : 'no findings'}${tables > 0 ? ` in ${counted(tables, 'table')}` : ''}`;
}

/** The other CPUs that run a guest. */
function cpusInGuests(machine: Machine): number[] {
  const { registers, journal } = machine;
  const runsGuest = (cpu: number) =>
    journal.tryOut(() => {
      registers.select(cpu);
      return nestingOf(machine) !== undefined;
    });
  return Array.from({ length: registers.cpuCount }, (_, cpu) => cpu).filter(
    (cpu) => cpu !== registers.cpu && runsGuest(cpu),
  );
}

export const checkCommand: Command = {
  name: 'check',
  usage: '[root=PA] [stage=1|2]',
  summary: 'look for mistakes in the registers and tables; an error makes the exit status 1',
  details: [
    'With translation off but a root loaded, it checks as if translation were on. `help rules` lists what it looks for.',
    'It looks at every CPU that has been started, and reports what they share once. With root= it looks at that address space alone, of which ip and sp say nothing.',
    "With symbols, it also compares the kernel's sections with the selected CPU's tables.",
    `${STAGE_DETAIL} A CPU that runs a guest is checked only while it is selected, and then alone.`,
    'A guess is an error only if the code, the stack or the vectors go through it. Where the tables make no sense under a register that had to be assumed, the one finding is `assumed-register`; where they are garbage that leads back into itself, it is `tangled-tables`.',
    `A rule gives ${MAX_FINDINGS} findings of each severity, and a finding lists ${MAX_BLAMED} entries; the rest are counted.`,
  ],
  effect: 'look',
  parse(args) {
    const { rootOf, stage } = parseRootAndStage(args);
    return function* (session) {
      const { machine } = session;
      const root = rootOf?.(machine);
      if (root === undefined) requireRoot(machine);
      else machine.checkPa(root);
      const [{ files }, isOfGuest] = [
        session.symbols,
        stage !== undefined || nestingOf(machine) !== undefined,
      ];
      const result = yield* withProgress(
        machine,
        isOfGuest ? checkStages(machine, stage, root, files) : check(machine, root, files),
      );
      const unseen = root === undefined && !stage ? cpusInGuests(machine) : [];
      if (unseen.length > 0)
        yield notice(`a guest runs ${onCpus(unseen)}, and was not checked; \`cpu N\` and \`check\` do that`);
      if (result.pretending) yield notice('translation is off; the tables were checked as if it were on');
      yield* unmodelledIn(machine).map(notice);
      for (const finding of result.findings) {
        if (finding.severity === 'error') session.fail();
        yield findingReport(
          finding,
          machine,
          machine.registers.cpuCount > 1 && root === undefined && !isOfGuest,
        );
      }
      for (const { rule, severity, count } of result.leftOut)
        yield notice(`left out ${counted(count, `more ${severity}`)} of ${rule}`);
      if (result.unchecked > 0)
        yield notice(
          `left ${counted(result.unchecked, 'entry', 'entries')} unchecked: no kernel's tables vary so much`,
        );
      yield prose(summaryOf(result));
    };
  },
  complete: () => ['root=', 'stage='],
};
