import type { Command } from '../../../session/command.ts';
import { wait } from '../../../task/output.ts';
import { parseRootAndStage, STAGE_DETAIL } from '../stage-option.ts';

export const overview: Command = {
  name: 'overview',
  usage: '[START..END] [root=PA] [stage=1|2]',
  summary: 'the address space on one screen, beside physical memory by use',
  details: [
    'Gaps are closed up, and regions are named by what they are; a name with ? is a guess. A range zooms in.',
    STAGE_DETAIL,
  ],
  effect: 'look',
  parse(args) {
    const leading = parseRootAndStage(args);
    const range =
      args.done || args.upcoming.includes('=')
        ? undefined
        : args.range('a range of virtual addresses', () => 1n);
    const { rootOf = leading.rootOf, stage = leading.stage } = parseRootAndStage(args);
    return function* (session) {
      const { showOverview } = yield* wait(import('./show-overview.ts'));
      yield* showOverview(session, {
        range: range?.(session.machine),
        root: rootOf?.(session.machine),
        stage,
      });
    };
  },
  complete: () => ['root=', 'stage='],
};
