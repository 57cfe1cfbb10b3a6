import { InputError } from '../../core/input-error.ts';
import { suggestion } from '../../core/suggest.ts';
import type { Command, Provenance, Statement } from '../command.ts';
import { Arguments } from './arguments.ts';
import { MAX_SCRIPT_LINES } from './limits.ts';
import { at, type ScannedLine, type SourceLine, scan } from './tokens.ts';

/** A file's lines: those that run at load, the program, and those that a saved state runs to find its place again. */
export interface Script {
  readonly setup: readonly Statement[];
  readonly program: readonly Statement[] | undefined;
  readonly resume: readonly Statement[];
}

export type CommandTable = ReadonlyMap<string, Command>;

const SECTIONS = ['setup', 'program', 'resume'] as const;

/** Reads a whole script before any of it runs, so that a slip on its last line changes nothing. */
export function parseScript(text: string, provenance: Provenance, commands: CommandTable): Script {
  const lines = text.split(/\r\n|\r|\n/, MAX_SCRIPT_LINES + 1);
  if (lines.length > MAX_SCRIPT_LINES)
    throw new InputError(
      `${provenance.name} has more than ${MAX_SCRIPT_LINES} lines`,
      'put bulk data in a file, and use `load FILE at PA`',
    );
  const sections: Partial<Record<(typeof SECTIONS)[number], Statement[]>> = { setup: [] };
  let section: (typeof SECTIONS)[number] = 'setup';
  let notes: string[] = [];
  for (const [index, lineText] of lines.entries()) {
    // Old Windows editors end a file with Ctrl-Z.
    const line = { file: provenance.name, line: index + 1, text: lineText === '\x1a' ? '' : lineText };
    const scanned = scan(line);
    const marker = SECTIONS.slice(1).find((name) => name === scanned.code.toLowerCase());
    if (marker) {
      if (SECTIONS.indexOf(marker) <= SECTIONS.indexOf(section)) {
        throw new InputError(
          `\`${marker}\` cannot come after \`${section}\``,
          'a file has one program',
          at(line, 0),
        );
      }
      section = marker;
      sections[marker] = [];
      notes = [];
    } else if (scanned.tokens.length > 0) {
      sections[section]?.push(
        parseStatement(line, scanned, notes, provenance, commands, section === 'program'),
      );
      notes = [];
    } else if (scanned.comment) {
      notes.push(scanned.comment);
    }
  }
  return { setup: sections.setup ?? [], program: sections.program, resume: sections.resume ?? [] };
}

function parseStatement(
  line: SourceLine,
  { tokens, code, comment }: ScannedLine,
  notes: readonly string[],
  provenance: Provenance,
  commands: CommandTable,
  inProgram: boolean,
): Statement {
  const [name = { text: '', start: 0, end: 0 }, ...rest] = tokens;
  const location = at(line, name.start);
  const command = commands.get(name.text.toLowerCase());
  if (!command) {
    const hint = suggestion(
      name.text,
      [...commands.keys(), 'program'].filter((word) => word.length > 1),
      '`help` lists the commands',
    );
    throw new InputError(`there is no command "${name.text.slice(0, 40)}"`, hint, location);
  }
  if (command.reachesOutside && !provenance.trusted) {
    const hint = 'type the command yourself, or run the file with -x if you trust it';
    throw new InputError(
      `\`${command.name}\` is not allowed in an opened file, which may be a stranger's`,
      hint,
      location,
    );
  }
  if (inProgram && command.effect === 'control') {
    throw new InputError(
      `\`${command.name}\` cannot be part of a program`,
      'a program is what gets stepped; put this above the line `program`',
      location,
    );
  }
  const args = new Arguments(line, rest, name, `${command.name} ${command.usage}`.trim());
  const origin = provenance.isFile ? { file: line.file, line: line.line } : undefined;
  const base = { text: code, comment: comment ?? '', notes, origin, location, command };
  const statement =
    command.effect === 'access'
      ? { ...base, accesses: command.parse(args) }
      : { ...base, action: command.parse(args, provenance) };
  args.finish();
  return statement;
}
