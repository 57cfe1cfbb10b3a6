import type { Machine } from '../arch/machine.ts';
import type { Location } from '../core/input-error.ts';
import type { AccessRun, Line } from '../debugger/line.ts';
import type { Arguments } from '../language/arguments.ts';
import type { SourceLine } from '../language/tokens.ts';
import type { Output } from '../task/output.ts';
import type { Session } from './session.ts';

/** Where a script comes from. */
export interface Provenance {
  /** For messages. */
  readonly name: string;
  readonly isFile: boolean;
  /** What its relative paths start from. */
  readonly directory: string;
  /** The folder that it is really in, where a link led to it. */
  readonly realDirectory?: string;
  /** The user gave it as commands. A file that is merely opened is not trusted. */
  readonly trusted: boolean;
  readonly isSavedState?: boolean;
}

/** A parsed command, ready to run. */
// biome-ignore lint/suspicious/noConfusingVoidType: most edits print nothing, and should not have to say so
export type Action = (session: Session, statement: Statement) => Iterable<Output> | void;

interface CommandBase {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** The arguments, without the name. */
  readonly usage: string;
  readonly summary: string;
  readonly details?: readonly string[];
  /** It writes files or drives a guest, so an opened file may not use it. */
  readonly reachesOutside?: boolean;
  /** It is how a running guest is stopped, so it does not wait for one. */
  readonly whileGuestRuns?: (text: string) => boolean;
  /** Candidates for the word after `before`; `files` asks for file names too. */
  complete?(session: Session, before: readonly string[]): readonly string[];
  readonly takesFile?: boolean;
  /** Its first argument may start with a slash, and needs no space before it. */
  readonly takesFormat?: boolean;
  /** A quicker way to run a long stretch of the lines that `pattern` matches. */
  readonly inBulk?: { readonly pattern: RegExp; parse(lines: SourceLine): Action };
}

export interface ActionCommand extends CommandBase {
  /**
   * `look` changes nothing. `edit` is one reversible step. `setting` changes what reversing leaves alone.
   * `control` moves through time or uses files, records any steps itself, and cannot be in a program.
   */
  readonly effect: 'look' | 'edit' | 'setting' | 'control';
  /** It is a step, but only changes what is being looked at. */
  readonly isNavigation?: boolean;
  parse(args: Arguments, provenance: Provenance): Action;
}

export interface AccessCommand extends CommandBase {
  readonly effect: 'access';
  /** It stops before the first step. */
  readonly pauses?: boolean;
  parse(args: Arguments): (machine: Machine) => AccessRun;
}

export type Command = ActionCommand | AccessCommand;

export interface CommandGroup {
  readonly title: string;
  readonly commands: readonly Command[];
}

export interface Statement extends Line {
  readonly command: Command;
  readonly location: Location;
  readonly action?: Action;
  /** Remarks on its numbers. Some words are read only when it runs, so this may grow then. */
  readonly doubts: ReadonlySet<string>;
}
