import { InputError } from '../core/input-error.ts';
import { prose } from '../task/output.ts';
import { errorLines } from '../text/errors.ts';
import { localeIsUtf8 } from '../text/printable.ts';
import { isTerminal } from './is-terminal.ts';
import { OutputClosed } from './line-writer.ts';
import { parseOptions, USAGE, VERSION } from './options.ts';
import { Printer } from './printer.ts';

const [BAD_INPUT, INTERNAL_ERROR] = [2, 70];

/** Returns the exit status. */
export async function main(argv: readonly string[]): Promise<number> {
  let printer = new Printer({ json: false, ascii: !localeIsUtf8(process.env), showsProgress: false });
  try {
    const options = parseOptions(argv);
    if (options.help || options.version) {
      printer.report(prose(...(options.help ? USAGE.split('\n') : [VERSION])));
      printer.finish();
      return 0;
    }
    const showsProgress = process.env.TERM !== 'dumb' && (await isTerminal(2));
    printer = new Printer({
      json: options.json,
      ascii: options.ascii || !localeIsUtf8(process.env),
      showsProgress,
    });
    // QEMU starts while the rest of the program loads.
    const starting = options.run && (await import('./start-qemu.ts')).startRun(options, options.run, printer);
    if (typeof starting === 'number') return starting;
    return await (await import('./serve.ts')).serve(options, printer, starting);
  } catch (error) {
    return error instanceof OutputClosed ? 0 : reportFailure(error, printer);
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
