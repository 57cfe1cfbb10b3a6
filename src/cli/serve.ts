import { openSync } from 'node:fs';
import { COMMANDS } from '../commands/table.ts';
import { InputError } from '../core/input-error.ts';
import { readInput } from '../session/files/startup.ts';
import { keepEdits, unsavedIn } from '../session/files/unsaved.ts';
import { Session } from '../session/session.ts';
import { listFixtures } from '../sources/fixtures.ts';
import { drive, type Listener } from '../task/drive.ts';
import { report } from '../task/output.ts';
import { columns } from '../text/columns.ts';
import { localeIsUtf8 } from '../text/printable.ts';
import { runBatch } from './batch.ts';
import { isTerminal } from './is-terminal.ts';
import { OutputClosed } from './line-writer.ts';
import { hasScriptOnStdin, type Options } from './options.ts';
import type { Printer } from './printer.ts';

import type { StartingRun } from './start-qemu.ts';

/** As a pager does, the interface takes its keys from the terminal when standard input is what it shows. */
async function reopenKeyboard(): Promise<boolean> {
  try {
    const { ReadStream } = await import('node:tty');
    Object.defineProperty(process, 'stdin', { value: new ReadStream(openSync('/dev/tty', 'r')) });
    return true;
  } catch {
    return false;
  }
}

async function withInput(options: Options, printer: Printer): Promise<Options> {
  if (await isTerminal(0)) printer.complain(['paste the text, and end it with Ctrl-D']);
  let input: Buffer = Buffer.alloc(0);
  function* read() {
    input = yield* readInput('stdin');
  }
  await drive(read(), printer);
  if (input.length === 0)
    throw new InputError('standard input is empty', 'pipe a log into it, or give a FILE');
  return { ...options, input };
}

async function wantsInterface({ batch, json, scripts, opensInput }: Options): Promise<boolean> {
  return (
    !batch &&
    !json &&
    !hasScriptOnStdin(scripts) &&
    (await isTerminal(1)) &&
    (await (opensInput ? reopenKeyboard() : isTerminal(0)))
  );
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

async function run(
  session: Session,
  options: Options,
  printer: Printer,
  starting: StartingRun | undefined,
): Promise<number> {
  const asksForInterface = !options.fixtures && (await wantsInterface(options));
  const isInteractive = asksForInterface && process.env.TERM !== 'dumb';
  if (asksForInterface && !isInteractive)
    printer.complain(['note: TERM=dumb cannot draw the interface, so this is batch mode']);
  if (starting) {
    const { runQemu } = await import('./run-qemu.ts');
    return runQemu(session, options, starting, {
      interactive: isInteractive ? (chosen) => openInterface(session, chosen, printer) : undefined,
      batch: (chosen) => runBatch(session, chosen, printer),
    });
  }
  if (isInteractive) return openInterface(session, options, printer);
  const hasWork =
    options.resume ||
    options.opensInput ||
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
export async function serve(
  options: Options,
  printer: Printer,
  starting: StartingRun | undefined,
): Promise<number> {
  const session = new Session(COMMANDS);
  try {
    try {
      return await run(
        session,
        options.opensInput ? await withInput(options, printer) : options,
        printer,
        starting,
      );
    } finally {
      noteAtParting(printer, await session.leave());
      printer.finish();
    }
  } catch (error) {
    if (error instanceof OutputClosed) return Number(session.failed);
    throw error;
  }
}
