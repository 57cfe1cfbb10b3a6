import { check } from '../../../analysis/check.ts';
import { requireRoot } from '../../../analysis/missing-root.ts';
import { SEVERITIES } from '../../../arch/contract/rule.ts';
import { counted } from '../../../core/format.ts';
import type { Command } from '../../../session/command.ts';
import { notice, prose, report } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { wrapped } from '../../../text/columns.ts';
import { sentence } from '../../../text/explanation.ts';

export const checkCommand: Command = {
  name: 'check',
  usage: '',
  summary: 'look for mistakes in the registers and tables; an error makes the exit status 1',
  details: [
    'With translation off but a root loaded, it checks as if translation were on. `help rules` lists what it looks for.',
  ],
  effect: 'look',
  parse: () =>
    function* (session) {
      const { machine } = session;
      requireRoot(machine);
      const { findings, tables, pretending } = yield* withProgress(machine, check(machine));
      if (pretending) yield notice('translation is off; the tables were checked as if it were on');
      for (const { rule, severity, message, blame, remedy } of findings) {
        if (severity === 'error') session.fail();
        yield report({ type: 'finding', rule, severity, message, blame, remedy }, () => [
          `${severity}: ${rule}`,
          ...wrapped(sentence(message), '  '),
          ...wrapped(remedy, '  remedy: '),
        ]);
      }
      const tally = SEVERITIES.map((severity) =>
        counted(findings.filter((finding) => finding.severity === severity).length, severity),
      );
      yield prose(
        `${findings.length > 0 ? tally.join(', ') : 'no findings'}${tables > 0 ? ` in ${counted(tables, 'table')}` : ''}`,
      );
    },
};
