import { fstatSync } from 'node:fs';
import { COMMANDS } from '../commands/table.ts';
import { InputError } from '../core/input-error.ts';
import { keepEdits, unsavedIn } from '../session/files/unsaved.ts';
import { Session } from '../session/session.ts';
import { listFixtures } from '../sources/fixtures.ts';
import { drive, type Listener } from '../task/drive.ts';
import { prose, report } from '../task/output.ts';
import { columns } from '../text/columns.ts';
import { errorLines } from '../text/errors.ts';
import { localeIsUtf8 } from '../text/printable.ts';
import { Printer, runBatch } from './batch.ts';
import { OutputClosed } from './line-writer.ts';
import { type Options, parseOptions, USAGE, VERSION } from './options.ts';

const [BAD_INPUT, INTERNAL_ERROR] = [2, 70];

/** Looks at the kind of file first, since loading `node:tty` is a tenth of the start-up time. */
async function isTerminal(descriptor: number): Promise<boolean> {
  try {
    return fstatSync(descriptor).isCharacterDevice() && (await import('node:tty')).isatty(descriptor);
  } catch {
    return false;
  }
}

async function wantsInterface({ batch, json, scripts }: Options): Promise<boolean> {
  const readsStdin = scripts.some(({ kind, argument }) => kind === 'script' && argument === '-');
  return !batch && !json && !readsStdin && (await isTerminal(1)) && (await isTerminal(0));
}

function printFixtures(printer: Printer): void {
  const fixtures = listFixtures();
  const lines = columns(fixtures.map(({ name, summary }) => [name, summary]));
  for (const [index, fixture] of fixtures.entries())
    printer.report(report({ type: 'fixture', ...fixture }, () => lines.slice(index, index + 1)));
}

async function openInterface(session: Session, options: Options, printer: Printer): Promise<number> {
  const { env } = process;
  const { runInterface } = await import('../tui/run-interface.ts');
  try {
    return await runInterface(session, options, {
      ascii: options.ascii || !localeIsUtf8(env),
      color: options.color && !env.NO_COLOR,
    });
  } finally {
    await drive(keepEdits(unsavedIn(session)), partingWords(printer));
  }
}

async function run(session: Session, options: Options, printer: Printer): Promise<number> {
  const asksForInterface = !options.fixtures && (await wantsInterface(options));
  const isInteractive = asksForInterface && process.env.TERM !== 'dumb';
  if (asksForInterface && !isInteractive)
    printer.complain(['note: TERM=dumb cannot draw the interface, so this is batch mode']);
  if (options.run) {
    const { runQemu } = await import('./run-qemu.ts');
    return runQemu(session, options, options.run, printer, {
      interactive: isInteractive ? (chosen) => openInterface(session, chosen, printer) : undefined,
      batch: (chosen) => runBatch(session, chosen, printer),
    });
  }
  if (isInteractive) return openInterface(session, options, printer);
  const hasWork =
    options.resume ||
    options.file !== undefined ||
    options.attach !== undefined ||
    options.scripts.length > 0;
  if (hasWork && !options.fixtures) return runBatch(session, options, printer);
  printFixtures(printer);
  if (!options.fixtures)
    printer.complain([
      'note: there was nothing to run; give a FILE, -e CMD, or -x - for commands on standard input',
    ]);
  return 0;
}

/** After a hangup nobody is there to read it, and the work and the exit status must go on as they would. */
function noteAtParting(printer: Printer, text: string | undefined): void {
  try {
    if (text) printer.complain([`note: ${text}`]);
  } catch (error) {
    if (!(error instanceof OutputClosed)) throw error;
  }
}

function partingWords(printer: Printer): Listener {
  return { notice: ({ text }) => noteAtParting(printer, text), report() {}, progress() {} };
}

/** Returns the exit status. */
export async function main(argv: readonly string[]): Promise<number> {
  const session = new Session(COMMANDS);
  let printer = new Printer({ json: false, ascii: !localeIsUtf8(process.env), showsProgress: false });
  try {
    try {
      const options = parseOptions(argv);
      if (options.help || options.version) {
        printer.report(prose(...(options.help ? USAGE.split('\n') : [VERSION])));
        return 0;
      }
      const showsProgress = process.env.TERM !== 'dumb' && (await isTerminal(2));
      printer = new Printer({
        json: options.json,
        ascii: options.ascii || !localeIsUtf8(process.env),
        showsProgress,
      });
      return await run(session, options, printer);
    } finally {
      noteAtParting(printer, await session.leave());
      printer.finish();
    }
  } catch (error) {
    return error instanceof OutputClosed ? Number(session.failed) : reportFailure(error, printer);
  }
}

function reportFailure(error: unknown, printer: Printer): number {
  const expected = error instanceof InputError;
  const details =
    error instanceof Error && process.env.MMUDBG_TRACE
      ? (error.stack?.split('\n') ?? [])
      : ['  this is a bug in mmudbg; set MMUDBG_TRACE=1 for the details, and please report it'];
  const [first = '', ...rest] = expected
    ? errorLines(error)
    : [`internal error: ${error instanceof Error ? error.message : error}`, ...details];
  try {
    printer.complain([expected && error.location ? first : `mmudbg: ${first}`, ...rest]);
  } catch {
    // With stderr gone too, the status is all that is left.
  }
  return expected ? BAD_INPUT : INTERNAL_ERROR;
}
