// Rows of words, as QEMU's monitor, gdb, Bochs, WinDbg and VirtualBox print them. Only the command says whether they are physical.
import type { PastedBytes, Tool } from '../../arch/contract/paste.ts';
import { hexOf, type PasteText } from '../../arch/contract/paste-text.ts';
import { InputError } from '../../core/input-error.ts';
import { type ByteOrder, bytesOf, isWordSize } from '../../core/word.ts';

export interface Rows {
  readonly memory: readonly PastedBytes[];
  /** Those that may as well be virtual. */
  readonly doubtful: readonly PastedBytes[];
  readonly tool: Tool | undefined;
  readonly ignored: readonly string[];
}

type Space = 'physical' | 'virtual' | 'doubtful';

const PHYSICAL_BITS = 56n;
const WORDS = String.raw`((?:\s+0x[\da-f]{1,16})+)(?:\s+0x?)?$`;
const BARE_WORDS = String.raw`((?:\s+[\da-f]{8}(?:\x60?[\da-f]{8})?)+)$`;
/** The tool, its row, and what that is where no command is seen. */
const ROWS: readonly (readonly [Tool, RegExp, Space])[] = [
  ['qemu', new RegExp(String.raw`^([\da-f]{16}):${WORDS}`, 'i'), 'physical'],
  ['qemu', new RegExp(String.raw`^([\da-f]{8,15}):${WORDS}`, 'i'), 'doubtful'],
  ['bochs', new RegExp(String.raw`^(0x[\da-f]{8,16}) <bogus\+ *\d+>:${WORDS}`, 'i'), 'doubtful'],
  ['gdb', new RegExp(String.raw`^(0x[\da-f]{1,16})(?: <[^>]{1,200}>)?:${WORDS}`, 'i'), 'doubtful'],
  ['windbg', new RegExp(String.raw`^#\s*([\da-f]{1,16})${BARE_WORDS}`, 'i'), 'physical'],
  ['virtualbox', new RegExp(String.raw`^%%([\da-f]{8,16}):${BARE_WORDS}`, 'i'), 'physical'],
];
const CONTINUED = new RegExp(`^${WORDS}`, 'i');
const DECIMAL_ROW = /^[\da-f]{16}:(?:\s+-?\d+)+$/;
const PROMPT = /^(?:\((?:qemu|gdb)\)|(?:pwndbg|gef|VBoxDbg)>|<bochs:\d+>|(?:\d+: )?l?kd>|\[bochs\]:$)\s*/;
const COMMAND = /^(mon(?:itor)?\s+)?(xp?)(?:\s*\/|\s+(?:0x|\$|\d))/;
const GDB_MODE = /Qqemu\.PhyMemMode:([01])/;

const LEFT_OUT = {
  virtual: 'the output of `x`, which shows virtual memory; `xp` shows physical memory',
  decimal: 'output of `xp` that is not in hex; use `xp /Nwx`',
  cut: 'a last word that is cut short',
};

class RowReader {
  readonly found: Record<'physical' | 'doubtful', PastedBytes[]> = { physical: [], doubtful: [] };
  readonly ignored = new Set<string>();
  tool: Tool | undefined;
  private command: 'x' | 'xp' | undefined;
  private gdbIsPhysical = false;
  /** The row that a wrapped line would go on with. */
  private open: { end: bigint; space: Space; size: number } | undefined;

  constructor(private readonly order: ByteOrder) {}

  /** Returns whether the line is one of its own. */
  take(line: string): boolean {
    const { open } = this;
    this.open = undefined;
    const mode = GDB_MODE.exec(line)?.[1];
    if (mode) this.gdbIsPhysical = mode === '1';
    const typed = line.replace(PROMPT, '');
    const command = COMMAND.exec(typed)?.[2] as RowReader['command'];
    if (command) this.command = command;
    if (mode || command || typed !== line || line.startsWith('received: "')) return true;
    const rest = open && CONTINUED.exec(` ${line}`)?.[1];
    if (rest) return this.takeWords(open.end, rest, open.space, open.size);
    if (DECIMAL_ROW.test(line)) return Boolean(this.ignored.add(LEFT_OUT.decimal));
    for (const [tool, pattern, unasked] of ROWS) {
      const [, address, words] = pattern.exec(line) ?? [];
      if (!words) continue;
      const space = this.spaceOf(tool, unasked, hexOf(address));
      if (space !== 'virtual') this.tool ??= tool;
      return this.takeWords(hexOf(address), words, space);
    }
    return false;
  }

  private spaceOf(tool: Tool, unasked: Space, address: bigint): Space {
    if (address >> PHYSICAL_BITS) return 'virtual';
    if (tool === 'windbg' || tool === 'virtualbox' || (tool === 'gdb' && this.gdbIsPhysical))
      return 'physical';
    return this.command ? (this.command === 'xp' ? 'physical' : 'virtual') : unasked;
  }

  private takeWords(pa: bigint, text: string, space: Space, knownSize?: number): boolean {
    const words = text.trim().replace(/0x|`/gi, '').split(/\s+/);
    const size = knownSize ?? (words[0]?.length ?? 0) / 2;
    const isCut = (words.length > 1 || knownSize) && (words.at(-1)?.length ?? 0) < 2 * size;
    if (isCut || !isWordSize(size)) this.ignored.add(LEFT_OUT.cut);
    if (isCut) words.pop();
    if (space === 'virtual') this.ignored.add(LEFT_OUT.virtual);
    else if (words.some((word) => word.length !== 2 * size))
      throw new InputError(
        `the values of the row for 0x${pa.toString(16)} are not all of one length`,
        'paste the output of `xp` unchanged',
      );
    else if (isWordSize(size))
      this.found[space].push({
        pa,
        bytes: Buffer.concat(words.map((word) => bytesOf(hexOf(word), size, this.order))),
      });
    this.open = isWordSize(size) ? { end: pa + BigInt(words.length * size), space, size } : undefined;
    return true;
  }
}

export function takeRows(text: PasteText, order: ByteOrder): Rows {
  const reader = new RowReader(order);
  text.takeLines((line) => reader.take(line));
  const { found, tool, ignored } = reader;
  return { memory: found.physical, doubtful: found.doubtful, tool, ignored: [...ignored] };
}
