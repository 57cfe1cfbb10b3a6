import meow from 'meow';
import { name as packageName, version as packageVersion } from '../../package.json';
import { InputError } from '../core/input-error.ts';
import { forShell } from '../core/quoting.ts';
import { suggestion } from '../core/suggest.ts';
import type { Startup } from '../session/files/startup.ts';

export const VERSION = packageVersion;

export const USAGE = `Usage: mmudbg [FILE] [options]
       mmudbg run [options] -- qemu-system-ARCH ARGS...

A debugger for memory management units. FILE is a .mmu script, a memory image,
a pasted log or oops, - for standard input, or the name of a fixture.
\`run\` starts QEMU, and stops at the first fault of a crash, or at Ctrl-].

  -e, --eval CMD       run a command after FILE is loaded; repeatable
  -x, --script FILE    run a file of commands, or - for standard input; repeatable
  --batch              plain text and no interface, as when not on a terminal;
                       without -e or -x, FILE's program runs to its end
  --json               batch, with one JSON record a line
  --attach ADDRESS     a live QEMU's GDB stub: HOST:PORT, :PORT or a unix socket
  --symbols ELF        take names and source lines from a kernel; repeatable
  --timeout SECONDS    with run: stop the guest after that long
  --record, --no-record    with run: keep a recording, for who and faults N
  --sanitize           with run: report missing TLB invalidations
  --resume             reopen the edits that the last quit or hangup left unsaved
  --fixtures           list the fixtures
  --ascii              draw with ASCII only
  --no-color           no colour, as with NO_COLOR
  --help, --version

Examples:
  mmudbg run -- qemu-system-i386 -kernel kernel.elf    find out why it reboots
  mmudbg oops.txt -e why            explain a log, an oops or a kernel's message
  mmudbg first-walk                 step your first page walk
  mmudbg core -e check --batch      look for mistakes in a QEMU dump
  mmudbg --attach :1234             debug a guest started with qemu -s
  mmudbg --batch -e help            list the commands

Exit status: 0; 1 if an expect failed or check found an error; 2 for bad input.
With run: 1 too if the guest crashed or the sanitizer found an error; 0 at a
timeout; otherwise QEMU's own.`;

const FLAGS = {
  batch: { type: 'boolean' },
  json: { type: 'boolean' },
  fixtures: { type: 'boolean' },
  resume: { type: 'boolean' },
  ascii: { type: 'boolean' },
  color: { type: 'boolean', default: true },
  help: { type: 'boolean', shortFlag: 'h' },
  version: { type: 'boolean' },
} as const;

const SWITCHES = [
  '--batch',
  '--json',
  '--fixtures',
  '--resume',
  '--record',
  '--no-record',
  '--sanitize',
  '--ascii',
  '--no-color',
  '--color',
  '--help',
  '-h',
  '--version',
];
type Valued = 'eval' | 'script' | 'attach' | 'timeout' | 'symbols';
const VALUED = new Map<string, Valued>([
  ['--timeout', 'timeout'],
  ['--symbols', 'symbols'],
  ['-e', 'eval'],
  ['--eval', 'eval'],
  ['-x', 'script'],
  ['--script', 'script'],
  ['--attach', 'attach'],
]);

/** Node's timers hold no more. */
const LONGEST_TIMEOUT = 2_000_000;

export interface RunOptions {
  readonly program: string;
  readonly words: readonly string[];
  readonly timeout: number | undefined;
  /** Undefined records only if that changes nothing for the user. */
  readonly records: boolean | undefined;
  readonly sanitizes: boolean;
}

export interface Options extends Startup {
  readonly run: RunOptions | undefined;
  /** FILE is standard input. */
  readonly opensInput: boolean;
  readonly batch: boolean;
  readonly json: boolean;
  readonly fixtures: boolean;
  readonly ascii: boolean;
  readonly color: boolean;
  readonly help: boolean;
  readonly version: boolean;
}

export function parseOptions(argv: readonly string[]): Options {
  const { switches, valued, files, command } = separate(argv);
  const { flags } = meow({
    importMeta: import.meta,
    pkg: { name: packageName },
    argv: switches,
    flags: FLAGS,
    autoHelp: false,
    autoVersion: false,
  });
  const targets = valued.filter(({ kind }) => kind === 'attach');
  if (files.length > 1)
    throw new InputError(
      `only one FILE can be opened, and "${files[1]}" is a second`,
      "put a command in quotes, as in -e 'read 0x1000'",
    );
  if (targets.length + files.length > 1)
    throw new InputError(
      '--attach takes the place of FILE, and can be given once',
      'to run a script on a guest, use -x',
    );
  if (flags.resume && targets.length + files.length > 0)
    throw new InputError(
      '--resume takes the place of FILE and of --attach',
      'give it alone, or with -e or -x',
    );
  const run = runOptions(command, valued, switches);
  if (run && (flags.resume || flags.fixtures || targets.length + files.length > 0))
    throw new InputError(
      '`run` takes the place of FILE, --attach and --resume',
      'the QEMU command goes after --',
    );
  const scripts = valued.flatMap(({ kind, argument }) =>
    kind === 'eval' || kind === 'script' ? { kind, argument } : [],
  );
  const opensInput =
    files[0] === '-' && argv.includes('-') && !argv.slice(0, argv.lastIndexOf('-')).includes('--');
  if (opensInput && hasScriptOnStdin(scripts))
    throw new InputError(
      'standard input cannot be both FILE and the script of -x',
      'give the commands with -e',
    );
  const {
    batch = false,
    json = false,
    fixtures = false,
    ascii = false,
    color,
    help = false,
    version = false,
  } = flags;
  return {
    run,
    file: opensInput ? undefined : files[0],
    opensInput,
    resume: flags.resume ?? false,
    attach: targets[0]?.argument,
    symbols: valued.flatMap(({ kind, argument }) => (kind === 'symbols' ? argument : [])),
    scripts,
    batch,
    json,
    fixtures,
    ascii,
    color,
    help,
    version,
  };
}

/** `-x -`. */
export function hasScriptOnStdin(scripts: Startup['scripts']): boolean {
  return scripts.some(({ kind, argument }) => kind === 'script' && argument === '-');
}

function runOptions(
  command: readonly string[] | undefined,
  valued: readonly { kind: Valued; argument: string }[],
  switches: readonly string[],
): RunOptions | undefined {
  const seconds = valued.findLast(({ kind }) => kind === 'timeout')?.argument;
  const usage = 'for example, mmudbg run --timeout 10 -- qemu-system-i386 -kernel kernel.elf';
  if (!command && seconds !== undefined) throw new InputError('--timeout goes with `run`', usage);
  const recording = switches.findLast((word) => word.endsWith('-record'));
  if (!command && recording) throw new InputError(`${recording} goes with \`run\``, usage);
  const sanitizes = switches.includes('--sanitize');
  if (!command && sanitizes) throw new InputError('--sanitize goes with `run`', usage);
  if (!command) return undefined;
  const [program, ...words] = command;
  if (!program) throw new InputError('`run` needs a QEMU command after --', usage);
  const timeout = seconds === undefined ? undefined : Number(seconds);
  if (timeout !== undefined && !(timeout > 0 && timeout <= LONGEST_TIMEOUT))
    throw new InputError(`--timeout takes a number of seconds above 0, and not "${seconds}"`, usage);
  // While QEMU records, one of the sanitizer's steps may take an interrupt.
  const records = recording || sanitizes ? recording === '--record' : undefined;
  return { program, words, timeout, records, sanitizes };
}

/** meow keeps no order between -e and -x, and rewrites values that look like flags or numbers, so those are taken out first. */
function separate(argv: readonly string[]) {
  const [switches, files]: [string[], string[]] = [[], []];
  const valued: { kind: Valued; argument: string }[] = [];
  let command: string[] | undefined;
  const words = [...argv];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [flag = word, inline] = /^(--[^=]+)=(.*)$/s.exec(word)?.slice(1) ?? [];
    const kind = VALUED.get(flag);
    // Without `--`, `run` is the name of a file.
    if (word === '--' && files[0] === 'run') {
      files.shift();
      command = words.splice(0);
    } else if (word === '--') files.push(...words.splice(0));
    else if (kind) {
      const argument = inline ?? words.shift();
      if (argument === undefined)
        throw new InputError(`${flag} needs a value`, '`mmudbg --help` shows the usage');
      valued.push({ kind, argument });
    } else if (SWITCHES.includes(word)) switches.push(word);
    else if (!word.startsWith('-') || word === '-') files.push(word);
    else if (files[0] === 'run' && files.length > 1)
      throw new InputError(
        '`run` needs -- before the QEMU command',
        `mmudbg run -- ${[...files.slice(1), word].map(forShell).join(' ')} ...`,
      );
    else
      throw new InputError(
        `there is no option ${word}`,
        suggestion(
          flag,
          [...SWITCHES, ...VALUED.keys()].filter((name) => name.length > 2),
          '`mmudbg --help` lists them',
        ),
      );
  }
  return { switches, valued, files, command };
}
