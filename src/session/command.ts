import type { Session } from './session.ts';
import type { ActionCommandOn, ActionOn, CommandOn, StatementOn } from './statement.ts';

export type { Provenance } from './statement.ts';

export type Action = ActionOn<Session>;
export type ActionCommand = ActionCommandOn<Session>;
export type Command = CommandOn<Session>;
export type Statement = StatementOn<Session>;
export type CommandTable = ReadonlyMap<string, Command>;

export interface CommandGroup {
  readonly title: string;
  readonly commands: readonly Command[];
}
