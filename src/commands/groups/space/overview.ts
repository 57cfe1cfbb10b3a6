import type { Command } from '../../../session/command.ts';
import { wait } from '../../../task/output.ts';

export const overview: Command = {
  name: 'overview',
  usage: '[START..END] [root=PA]',
  summary: 'the address space on one screen, beside physical memory by use',
  details: [
    'Gaps are closed up, and regions are named by what they are; a name with ? is a guess. A range zooms in.',
  ],
  effect: 'look',
  parse(args) {
    const leading = args.option('root')?.hex('a physical address');
    const range =
      args.done || args.upcoming.includes('=')
        ? undefined
        : args.range('a range of virtual addresses', () => 1n);
    const root = leading ?? args.option('root')?.hex('a physical address');
    return function* (session) {
      const { showOverview } = yield* wait(import('./show-overview.ts'));
      yield* showOverview(session, range?.(session.machine), root?.(session.machine));
    };
  },
  complete: () => ['root='],
};
