import type { CommandGroup, CommandTable } from '../session/command.ts';
import { ACCESS_COMMANDS } from './groups/access.ts';
import { DEBUGGING_COMMANDS } from './groups/debugging.ts';
import { DIAGNOSIS_COMMANDS } from './groups/diagnosis/index.ts';
import { FILE_COMMANDS } from './groups/files.ts';
import { GUEST_COMMANDS } from './groups/guest.ts';
import { HABIT_COMMANDS } from './groups/habits.ts';
import { INSPECT_COMMANDS } from './groups/inspect/index.ts';
import { MACHINE_COMMANDS } from './groups/machine.ts';
import { MEMORY_COMMANDS } from './groups/memory/index.ts';
import { PREDICT_COMMANDS } from './groups/predict/index.ts';
import { SPACE_COMMANDS } from './groups/space/index.ts';
import { TLB_COMMANDS } from './groups/tlb.ts';
import { helpCommand } from './help.ts';

/** Every command. The parser, the help, the completion and the manual all come from this list. */
export const COMMAND_GROUPS: readonly CommandGroup[] = [
  ACCESS_COMMANDS,
  DEBUGGING_COMMANDS,
  DIAGNOSIS_COMMANDS,
  { ...INSPECT_COMMANDS, commands: [...INSPECT_COMMANDS.commands, helpCommand(() => COMMAND_GROUPS)] },
  SPACE_COMMANDS,
  MACHINE_COMMANDS,
  MEMORY_COMMANDS,
  TLB_COMMANDS,
  FILE_COMMANDS,
  GUEST_COMMANDS,
  PREDICT_COMMANDS,
  HABIT_COMMANDS,
];

export const COMMANDS: CommandTable = new Map(
  COMMAND_GROUPS.flatMap(({ commands }) => commands).flatMap((command) =>
    [command.name, ...(command.aliases ?? [])].map((name) => [name, command] as const),
  ),
);
