// Runs a stretch of plain pokes in a script without parsing each line as a command.
import type { Machine } from '../../../arch/machine.ts';
import { alignDown, type Pa } from '../../../core/address.ts';
import { InputError } from '../../../core/input-error.ts';
import { BLOCK_SIZE } from '../../../core/memory-source.ts';
import { setWord, viewOf, type WordSize } from '../../../core/word.ts';
import type { SourceLine } from '../../../language/tokens.ts';
import type { Action } from '../../../session/command.ts';
import { progress } from '../../../task/output.ts';
import { store } from './store.ts';

const [SPACE, HASH, LINE_FEED] = [32, 35, 10];

/** Without making a string of it. */
function hexIn(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const code = text.charCodeAt(at) | 0x20;
    value = value * 16 + code - (code < 97 ? 48 : 87);
  }
  return value;
}

function endOfWord(text: string, start: number): number {
  let end = start;
  while (text.charCodeAt(end) > SPACE) end++;
  return end;
}

/** Where the digits of the line's next number start, or -1. */
function nextDigits(text: string, from: number): number {
  let at = from;
  while (text.charCodeAt(at) <= SPACE && text.charCodeAt(at) !== LINE_FEED) at++;
  if (text.charCodeAt(at) === LINE_FEED || text.charCodeAt(at) === HASH) return -1;
  return text[at + 1] === 'x' ? at + '0x'.length : at;
}

/** Gathers the writes to one block, so that the journal has one change for all of them. */
class BlockWriter {
  private block: { readonly start: number; readonly bytes: Uint8Array; readonly view: DataView } | undefined;

  private lastStart = -1;

  constructor(private readonly machine: Machine) {}

  /** The value is written in hex, in `text` from `start` to `end`. */
  write(pa: number, size: WordSize, text: string, start: number, end: number): void {
    const { byteOrder } = this.machine.memory;
    const offset = pa % BLOCK_SIZE;
    // A lone write is not worth a copy of its block.
    if (this.lastStart !== pa - offset) this.flush();
    else if (!this.block) this.open(BigInt(pa));
    this.lastStart = pa - offset;
    if (!this.block || offset + size > BLOCK_SIZE) {
      this.flush();
      store(this.machine, BigInt(pa), size, BigInt(`0x${text.slice(start, end)}`));
    } else if (size === 4) this.block.view.setUint32(offset, hexIn(text, start, end), byteOrder === 'little');
    else setWord(this.block.view, offset, size, byteOrder, BigInt(`0x${text.slice(start, end)}`));
  }

  flush(): void {
    if (this.block) this.machine.memory.writeBytes(BigInt(this.block.start), this.block.bytes);
    this.block = undefined;
  }

  private open(pa: Pa): void {
    const { memory } = this.machine;
    const start = alignDown(pa, BigInt(BLOCK_SIZE));
    if (!memory.holds(start, BLOCK_SIZE)) return;
    const bytes = memory.readBytes(start, BLOCK_SIZE);
    this.block = { start: Number(start), bytes, view: viewOf(bytes) };
  }
}

const plainNumber = (digits: number) => `[ \\t]{1,8}(?:0x)?[\\da-fA-F]{1,${digits}}`;
const plainPoke = (width: number) => `${width}${plainNumber(13)}(?:${plainNumber(width / 4)}){1,256}`;
const LINES_BETWEEN_PAUSES = 16_384;

/** The first release saved every table as pokes, a million lines of them for a large guest. */
export const POKES_IN_BULK = {
  pattern: new RegExp(
    `poke(?:${[8, 16, 32, 64].map(plainPoke).join('|')})(?:[ \\t]+#[^\\r\\n]{0,200}|[ \\t]*)\\r?\\n`,
    'y',
  ),
  parse: ({ file, line: firstLine, text: lines }: SourceLine): Action =>
    function* ({ machine }) {
      const writer = new BlockWriter(machine);
      for (let position = 0, line = firstLine; position < lines.length; line++) {
        const nameEnd = endOfWord(lines, position);
        const size = (Number(lines.slice(position + 'poke'.length, nameEnd)) / 8) as WordSize;
        const addressStart = nextDigits(lines, nameEnd);
        let end = endOfWord(lines, addressStart);
        try {
          let pa = hexIn(lines, addressStart, end);
          for (let start = nextDigits(lines, end); start >= 0; start = nextDigits(lines, end), pa += size) {
            end = endOfWord(lines, start);
            writer.write(pa, size, lines, start, end);
          }
        } catch (error) {
          const text = lines.slice(position, lines.indexOf('\n', end));
          throw error instanceof InputError ? error.at({ file, line, column: 1, text }) : error;
        }
        position = lines.indexOf('\n', end) + 1;
        if (line % LINES_BETWEEN_PAUSES === 0) yield progress(() => `${file}: line ${line}`);
      }
      writer.flush();
    },
};
