// Whether a text is a script, a paste or neither.

import { InputError } from '../../core/input-error.ts';
import { closest } from '../../core/suggest.ts';
import { type Bytes, slice } from '../../sources/files/bytes.ts';
import { decodeText } from '../../sources/files/text.ts';
import type { Paste } from '../../sources/pastes/read-paste.ts';
import { inStages } from '../../task/in-stages.ts';
import { type Task, wait } from '../../task/output.ts';
import type { CommandTable } from '../command.ts';
import { typed } from '../provenance.ts';
import { parseScript } from '../script.ts';
import type { Session } from '../session.ts';

const HEAD_SIZE = 16 * 1024;
const LINES_TRIED = 16;
/** Ours have these names after the monitor's and gdb's, whose commands a paste repeats. */
const BORROWED = /^(?:xp?|info|mon|monitor|p|print)\b/;
const KINDS =
  "it reads QEMU's `-d int`, `-d cpu_reset`, `info registers`, `info mem`, `info tlb` and `xp`; Bochs's log and debugger; VirtualBox's log; gdb's registers and `x`; " +
  "a Linux oops; xv6's `vmprint` and trap messages; WinDbg's `!pte`; `hexdump` and `xxd`; OSTEP's paging homework; and a kernel's own `CR2: … Error: …`";

function parses(line: string, commands: CommandTable): boolean {
  try {
    parseScript(line, typed(''), commands);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** By the first lines. Only `sure` spares the loading of the readers. */
function likenessToScript(head: string, commands: CommandTable): 'sure' | 'possible' | 'none' {
  const all = head.split(/\r\n?|\n/).map((line) => line.trim());
  const lines = all.filter((line) => line !== '' && !line.startsWith('#')).slice(0, LINES_TRIED);
  if (lines.length === 0)
    return all.some((line) => /^#\s*[\da-f]+ [\da-f]{8}/.test(line)) ? 'possible' : 'sure';
  const valid = lines.filter((line) => parses(line, commands));
  const own = valid.filter((line) => !BORROWED.test(line));
  if (own.length > 0 && 2 * own.length >= lines.length - (valid.length - own.length)) return 'sure';
  const names = [...commands.keys()];
  const isNear = (line: string) =>
    /^\w+/.test(line) &&
    line.split(/\s+/).length <= 6 &&
    closest(line.split(/[\s/]/)[0] ?? '', names) !== undefined;
  return own.length > 0 ||
    (lines.length === 1 && !lines[0]?.includes(' ')) ||
    2 * lines.filter(isNear).length >= lines.length
    ? 'possible'
    : 'none';
}

/** Undefined for a script, be it one with a slip in it. */
export function* pasteIn(
  bytes: Bytes,
  name: string,
  { commands, machine }: Session,
): Task<Paste | undefined> {
  const likeness = likenessToScript(decodeText(slice(bytes, 0, HEAD_SIZE)).text, commands);
  if (likeness === 'sure') return undefined;
  const { loadKits, readPaste, searchLog, WINDOW } = yield* wait(
    import('../../sources/pastes/read-paste.ts'),
  );
  const kits = yield* wait(loadKits());
  const crash = bytes.size > WINDOW && (yield* inStages(`searching ${name}`, searchLog(bytes, kits)));
  if (crash) return crash;
  const { text } = decodeText(slice(bytes, 0, WINDOW));
  const paste = readPaste(text, kits, machine.memory.byteOrder);
  const cut =
    bytes.size > WINDOW ? ['all but its first 8 MiB; `pmemsave` suits that much memory better'] : [];
  const hasFacts =
    paste && (paste.cpus?.length || paste.memory?.length || paste.ranges?.length || paste.doubtful.length);
  if (!hasFacts && kits.some(({ kit }) => kit.readers.some(({ log }) => log && text.search(log.start) >= 0)))
    throw new InputError(
      `${name} is a log of QEMU's without a page fault, or any other exception whose record is whole`,
      'run QEMU with `-d int -D FILE` until the crash, or put `mmudbg run --` before its command',
    );
  if (paste) return { ...paste, ignored: [...(paste.ignored ?? []), ...cut] };
  if (likeness === 'possible') return undefined;
  throw new InputError(`${name} is neither a script nor a paste that mmudbg knows`, KINDS);
}
