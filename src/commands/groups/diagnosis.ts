import { check } from '../../analysis/check.ts';
import { requireRoot } from '../../analysis/missing-root.ts';
import { explain } from '../../analysis/why.ts';
import { SEVERITIES } from '../../arch/contract/rule.ts';
import type { AccessResult } from '../../core/access.ts';
import { counted } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { Command, CommandGroup } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { notice, prose, report } from '../../task/output.ts';
import { withProgress } from '../../task/with-progress.ts';
import { wrapped } from '../../text/columns.ts';
import { explanationReport, sentence } from '../../text/explanation.ts';
import { parseProbe } from './access.ts';

/** The access under way, or else the last one, or else the one that is waiting to be stepped. */
function defaultAccess({ timeline, machine }: Session): AccessResult | undefined {
  const { current, taken, last, queue } = timeline;
  const underWay = taken > 0 ? current?.request : undefined;
  const unfinished = underWay ?? (last ? undefined : queue[0]?.accesses?.(machine).first);
  return unfinished ? machine.rehearse(unfinished) : last;
}

const why: Command = {
  name: 'why',
  usage: '[VA [read|write|fetch]]',
  summary: 'explain the last access, or a given one, and give the change that would mend it; changes nothing',
  effect: 'look',
  parse(args) {
    const given = args.done ? undefined : parseProbe(args);
    return function* (session) {
      const { machine, incident } = session;
      const result = given ? machine.rehearse(given(machine)) : defaultAccess(session);
      if (!result && incident) {
        const message = incident.story.map(sentence).join(' ');
        return yield* [
          report({ type: 'explanation', va: machine.get('ip'), outcome: 'fault', message, blame: [] }, () =>
            wrapped(message),
          ),
        ];
      }
      if (!result)
        throw new InputError(
          'no access has finished yet',
          'make one with `read`, `write` or `fetch`, or ask `why VA`',
        );
      const story = incident?.access?.va === result.request.va ? incident.story : [];
      yield explanationReport(
        session.timeline,
        result,
        yield* withProgress(machine, explain(machine, result)),
        story,
      );
    };
  },
};

const checkCommand: Command = {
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

export const DIAGNOSIS_COMMANDS: CommandGroup = {
  title: 'Finding the mistake',
  commands: [why, checkCommand],
};
