import type { CommandGroup } from '../../../session/command.ts';
import { backtrace } from './backtrace.ts';
import { checkCommand } from './check.ts';
import { who } from './who.ts';
import { why } from './why.ts';

export const DIAGNOSIS_COMMANDS: CommandGroup = {
  title: 'Finding the mistake',
  commands: [why, who, backtrace, checkCommand],
};
