import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { missingEntryOf } from '../../analysis/path.ts';
import { InputError } from '../../core/input-error.ts';
import { quote } from '../../core/quoting.ts';
import { withFile } from '../../sources/files/file-error.ts';
import { checkScriptSize } from '../../sources/files/text.ts';
import { notice, type Task, wait } from '../../task/output.ts';
import { runText } from '../execute.ts';
import { attach, awaitGuest } from '../guest-control.ts';
import { explainPaste, openPaste } from '../pastes/open-text.ts';
import { typed, untrusted } from '../provenance.ts';
import type { Session } from '../session.ts';
import { loadSymbols } from './load-symbols.ts';
import { textOf } from './read-file.ts';
import { newestUnsaved } from './unsaved.ts';

/** What the command line asks for, in the order that it is done. */
export interface Startup {
  readonly symbols: readonly string[];
  /** What QEMU was given to boot, which may or may not be an ELF. */
  readonly kernel?: string | undefined;
  readonly attach: string | undefined;
  readonly file: string | undefined;
  /** What standard input held, when that is FILE. */
  readonly input?: Buffer;
  readonly resume: boolean;
  readonly scripts: readonly { readonly kind: 'eval' | 'script'; readonly argument: string }[];
}

/** Returns whether it ended by loading a program, which nothing has run yet. */
export function start(session: Session, startup: Startup): Task<boolean> {
  return session.starting(runAll(session, startup));
}

export function* loadAllSymbols(session: Session, { symbols, kernel }: Startup): Task {
  for (const path of symbols) yield* loadSymbols(session, path);
  if (kernel !== undefined) yield* loadSymbols(session, kernel, { quietly: true });
}

function* runAll(session: Session, startup: Startup): Task<boolean> {
  yield* loadAllSymbols(session, startup);
  if (startup.attach !== undefined) yield* attach(session, startup.attach);
  yield* awaitGuest(session);
  if (startup.file !== undefined) yield* openFile(session, startup.file);
  if (startup.input && !(yield* openPaste(session, startup.input, 'stdin')))
    yield* runText(session, yield* textOf(startup.input, 'stdin'), { ...untrusted('stdin'), isFile: true });
  if (startup.resume) {
    const { path, title } = newestUnsaved();
    yield* openFile(session, path);
    session.rename(title);
    yield notice(`resumed your edits from ${path}`);
  }
  if (startup.scripts.length === 0 && session.timeline.program.length === 0) yield* explainPaste(session);
  // Of a walk whose entries a paste lacks, `why` has said all that there is to say.
  const { access } = (session.pastes && session.incident) ?? {};
  let endsWithProgram = !access || !missingEntryOf(session.machine, access.va);
  for (const { kind, argument } of startup.scripts) {
    const isFile = kind === 'script';
    const name = !isFile ? '-e' : argument === '-' ? 'stdin' : argument;
    const text = isFile
      ? yield* textOf(argument === '-' ? yield* readInput(name) : readScript(argument, name), name)
      : argument;
    const provenance = {
      ...typed(name),
      isFile,
      directory: isFile && argument !== '-' ? dirname(resolve(argument)) : '.',
    };
    endsWithProgram = (yield* runText(session, text, provenance)).program !== undefined;
    if (session.hasQuit) return false;
  }
  return endsWithProgram;
}

function* openFile(session: Session, file: string): Task {
  if (/[\r\n]/.test(file)) throw new InputError('a file name cannot hold a line break');
  try {
    yield* runText(session, `load ${quote(file)}`, typed(''));
  } catch (error) {
    // The user did not type that `load`, so an error does not point into it.
    throw error instanceof InputError && error.location?.file === ''
      ? new InputError(error.message, error.hint)
      : error;
  }
}

/** Without blocking, so that a signal can still let go of a guest. */
export function* readInput(name: string): Task<Buffer> {
  // Node would give a folder as an empty stream.
  if (fstatSync(0).isDirectory()) throw new InputError(`cannot read ${name}: it is a folder`);
  const input: AsyncIterator<Buffer> = process.stdin[Symbol.asyncIterator]();
  const chunks: Buffer[] = [];
  for (let size = 0; ; ) {
    const next = yield* wait(input.next());
    if (next.done) return Buffer.concat(chunks);
    size += next.value.length;
    checkScriptSize(size, name);
    chunks.push(next.value);
  }
}

/** Unlike FILE, a script for -x may be a pipe. */
function readScript(path: string, name: string): Buffer {
  const descriptor = withFile('read', name, () => openSync(path, 'r'));
  const chunks: Buffer[] = [];
  for (let size = 0; ; ) {
    const chunk = Buffer.allocUnsafe(64 * 1024);
    const count = withFile('read', name, () => readSync(descriptor, chunk));
    if (count === 0) break;
    size += count;
    checkScriptSize(size, name);
    chunks.push(Buffer.from(chunk.subarray(0, count)));
  }
  closeSync(descriptor);
  return Buffer.concat(chunks);
}
