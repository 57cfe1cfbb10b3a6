// The compilers and emulators that tests use. Starting one takes longer than most tests do.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { delimiter, join } from 'node:path';

const CACHE = join(tmpdir(), `mmudbg-kernels-${userInfo().uid}`);

const pathOf = (tool) =>
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, tool))
    .find((path) => existsSync(path));

export const isInstalled = (tool) => pathOf(tool) !== undefined;

/**
 * The path of a file that is made once for the same sources, commands and tools, and must not be changed.
 * `commandsFor` gets the path to write to, and may use that with `.o` on the way.
 */
export function compiled(name, sources, commandsFor, cwd = undefined) {
  const commands = commandsFor(name);
  // The times of the sources count too, since one that is newer than its ELF would not be shown.
  const times = [...sources, ...commands.map(([tool]) => pathOf(tool) ?? tool)].map(
    (path) => statSync(path).mtimeMs,
  );
  const texts = sources.map((path) => readFileSync(path, 'utf8'));
  const digest = createHash('sha256')
    .update(JSON.stringify([cwd, commands, times, texts]))
    .digest('hex');
  const folder = join(CACHE, digest.slice(0, 16));
  const path = join(folder, name);
  if (existsSync(path)) return path;
  mkdirSync(folder, { recursive: true });
  const partial = `${path}.${process.pid}`;
  for (const [tool, ...words] of commandsFor(partial)) execFileSync(tool, words, { cwd, stdio: 'pipe' });
  rmSync(`${partial}.o`, { force: true });
  renameSync(partial, path);
  return path;
}

/** A kernel of one file for GNU as, which starts at `start`. Each variant is a symbol that is defined. */
export function assembled(source, { prefix, as, ld }, variants) {
  const choices = variants.flatMap((name) => ['--defsym', `${name}=1`]);
  return compiled('kernel', [source], (kernel) => [
    [`${prefix}as`, ...as, ...choices, '-o', `${kernel}.o`, source],
    [`${prefix}ld`, ...ld, '-N', '-e', 'start', '-o', kernel, `${kernel}.o`],
  ]);
}

const symbolTables = new Map();

/** The addresses of a compiled kernel's symbols, by name. */
export function symbolsOf(kernel, nm) {
  if (!symbolTables.has(kernel)) {
    const lines = execFileSync(nm, [kernel], { encoding: 'utf8' }).matchAll(/^(\w+) \w (\S+)$/gm);
    symbolTables.set(kernel, Object.fromEntries([...lines].map(([, at, name]) => [name, BigInt(`0x${at}`)])));
  }
  return symbolTables.get(kernel);
}
