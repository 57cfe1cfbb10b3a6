import { InputError } from '../core/input-error.ts';
import { suggestion } from '../core/suggest.ts';
import { Arguments } from '../language/arguments.ts';
import { pointerFor } from '../language/foreign-commands.ts';
import { SAVED_STATE_LIMITS, SCRIPT_LIMITS } from '../language/limits.ts';
import { LineReader } from '../language/lines.ts';
import { at, partOf, type ScannedLine, type SourceLine, scan, type Token } from '../language/tokens.ts';
import type { CommandTable, Provenance, Statement } from './command.ts';

/** A file's lines: those that run at load, the program, and those that a saved state runs to find its place again. */
export interface Script {
  readonly setup: readonly Statement[];
  readonly replay: readonly Statement[];
  readonly program: readonly Statement[] | undefined;
  readonly resume: readonly Statement[];
}

const SECTIONS = ['setup', 'replay', 'program', 'resume'] as const;

/** Reads a whole script before any of it runs, so that a slip on its last line changes nothing. */
export function parseScript(text: string, provenance: Provenance, commands: CommandTable): Script {
  const limits = provenance.isSavedState ? SAVED_STATE_LIMITS : SCRIPT_LIMITS;
  const lines = new LineReader(text, provenance.name, limits.lines);
  const sections: Partial<Record<(typeof SECTIONS)[number], Statement[]>> = { setup: [] };
  let section: (typeof SECTIONS)[number] = 'setup';
  let notes: string[] = [];
  const endSection = () => {
    const last = section === 'program' && notes.length > 0 ? sections.program?.pop() : undefined;
    if (last) sections.program?.push({ ...last, closing: notes });
  };
  for (let line = lines.next(); line; line = lines.next()) {
    const scanned = scan(line, limits.lineLength);
    const marker = SECTIONS.slice(1).find((name) => name === scanned.code.toLowerCase());
    if (marker) {
      if (SECTIONS.indexOf(marker) <= SECTIONS.indexOf(section)) {
        throw new InputError(
          `\`${marker}\` cannot come after \`${section}\``,
          'a file has one program',
          at(line, 0),
        );
      }
      endSection();
      section = marker;
      sections[marker] = [];
      notes = [];
    } else if (scanned.tokens.length > 0) {
      const statement = parseStatement(line, scanned, notes, provenance, commands, section === 'program');
      sections[section]?.push(statement, ...(section === 'setup' ? stretchAfter(statement, lines) : []));
      notes = [];
    } else if (scanned.comment) {
      notes.push(scanned.comment);
    }
  }
  endSection();
  return {
    setup: sections.setup ?? [],
    replay: sections.replay ?? [],
    program: sections.program,
    resume: sections.resume ?? [],
  };
}

/** Very many plain lines of the same command, as one statement. */
function stretchAfter(statement: Statement, lines: LineReader): Statement[] {
  const { inBulk, name } = statement.command;
  const stretch = inBulk && lines.stretch(inBulk.pattern);
  if (!stretch) return [];
  const text = `${name} and the like, from line ${stretch.line} on`;
  return [{ ...statement, text, textFrom: () => stretch.text.trimEnd(), action: inBulk.parse(stretch) }];
}

/** gdb puts `monitor` before a command for QEMU, and writes a format without a space, as in `x/8gx`. */
function inOwnSpelling(tokens: readonly Token[], commands: CommandTable): readonly Token[] {
  const [first, ...rest] = tokens;
  if (!first || commands.has(first.text)) return tokens;
  if (rest.length > 0 && /^mon(?:itor)?$/i.test(first.text)) return inOwnSpelling(rest, commands);
  const slash = first.text.indexOf('/');
  const takesFormat = slash > 0 && commands.get(first.text.slice(0, slash).toLowerCase())?.takesFormat;
  return takesFormat ? [partOf(first, 0, slash), partOf(first, slash), ...rest] : tokens;
}

function parseStatement(
  line: SourceLine,
  { tokens, code, comment }: ScannedLine,
  notes: readonly string[],
  provenance: Provenance,
  commands: CommandTable,
  inProgram: boolean,
): Statement {
  const [name = { text: '', start: 0, end: 0 }, ...rest] = inOwnSpelling(tokens, commands);
  const location = at(line, name.start);
  const command = commands.get(name.text.toLowerCase());
  if (!command) {
    const hint =
      (name.text.includes('\x1b')
        ? "that is a terminal's colour code: save the text without them"
        : undefined) ??
      pointerFor(name.text) ??
      suggestion(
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
  const doubts = new Set<string>();
  const args = new Arguments(line, rest, name, `${command.name} ${command.usage}`.trim(), doubts);
  const origin = provenance.isFile ? { file: line.file, line: line.line } : undefined;
  const common = {
    whileGuestRuns: command.whileGuestRuns?.(args.upcoming) ?? false,
    isAssertion: command.isAssertion,
    isExperiment: provenance.isExperiment,
    text: code,
    comment: comment ?? '',
    notes,
    origin,
    location,
    command,
    doubts,
  };
  const behaviour =
    command.effect === 'access'
      ? { accesses: command.parse(args) }
      : {
          isEdit: command.effect === 'edit' && !command.isNavigation,
          action: command.parse(args, provenance),
        };
  args.finish();
  // On Node 20 a spread would give every statement a hidden class of its own, which keeps it from being collected young.
  return Object.assign(common, behaviour);
}
