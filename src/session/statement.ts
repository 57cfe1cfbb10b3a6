// What a command is, and a parsed line of one. `Subject` is what they work on: the session, which holds them in turn.
import type { Machine } from '../arch/machine.ts';
import type { Location } from '../core/input-error.ts';
import type { AccessRun, Line } from '../debugger/line.ts';
import type { Arguments } from '../language/arguments.ts';
import type { SourceLine } from '../language/tokens.ts';
import type { Output } from '../task/output.ts';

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
  /** Its lines are tried out by hand. */
  readonly isExperiment?: boolean;
  readonly isSavedState?: boolean;
  /** It was saved in format 1. */
  readonly isFirstFormat?: boolean;
}

export interface Call<Subject> {
  readonly statement: StatementOn<Subject>;
  /** The history has a step for it already, which its changes belong to: it is a program's line, an edit, or being redone. */
  readonly hasStep: boolean;
  /** It is an assertion whose turn has not come. It may note a departure from the story, and nothing else. */
  readonly isAhead?: boolean;
}

/** A parsed command, ready to run. */
// biome-ignore lint/suspicious/noConfusingVoidType: most edits print nothing, and should not have to say so
export type ActionOn<Subject> = (subject: Subject, call: Call<Subject>) => Iterable<Output> | void;

interface CommandBase<Subject> {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** The arguments, without the name. */
  readonly usage: string;
  readonly summary: string;
  readonly details?: readonly string[];
  /** It writes files or drives a guest, so an opened file may not use it. */
  readonly reachesOutside?: boolean;
  /** With this first argument it does not wait for a running guest. */
  whileGuestRuns?(argument: string): boolean;
  /** It steps, reverses or runs a guest. */
  readonly advances?: true;
  readonly isAssertion?: true;
  /** Candidates for the word after `before`; `files` asks for file names too. */
  complete?(subject: Subject, before: readonly string[]): readonly string[];
  readonly takesFile?: boolean;
  /** Its first argument may start with a slash, and needs no space before it. */
  readonly takesFormat?: boolean;
  /** A quicker way to run a long stretch of the lines that `pattern` matches. */
  readonly inBulk?: { readonly pattern: RegExp; parse(lines: SourceLine): ActionOn<Subject> };
}

export interface ActionCommandOn<Subject> extends CommandBase<Subject> {
  /**
   * `look` changes nothing. `edit` is one reversible step. `setting` changes what reversing leaves alone.
   * `control` moves through time or uses files, records any steps itself, and cannot be in a program.
   */
  readonly effect: 'look' | 'edit' | 'setting' | 'control';
  /** It is a step, but only changes what is being looked at. */
  readonly isNavigation?: boolean;
  parse(args: Arguments, provenance: Provenance): ActionOn<Subject>;
}

interface AccessCommandOn<Subject> extends CommandBase<Subject> {
  readonly effect: 'access';
  /** It stops before the first step. */
  readonly pauses?: boolean;
  parse(args: Arguments): (machine: Machine) => AccessRun;
}

export type CommandOn<Subject> = ActionCommandOn<Subject> | AccessCommandOn<Subject>;

export interface StatementOn<Subject> extends Line {
  readonly command: CommandOn<Subject>;
  readonly whileGuestRuns: boolean;
  readonly location: Location;
  readonly action?: ActionOn<Subject>;
  /** Remarks on its numbers. Some words are read only when it runs, so this may grow then. */
  readonly doubts: ReadonlySet<string>;
}
