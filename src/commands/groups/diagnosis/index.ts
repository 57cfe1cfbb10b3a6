import type { CommandGroup } from '../../../session/command.ts';
import { backtrace } from './backtrace.ts';
import { checkCommand } from './check.ts';
import { why } from './why.ts';

export const DIAGNOSIS_COMMANDS: CommandGroup = {
  title: 'Finding the mistake',
  commands: [why, backtrace, checkCommand],
};
