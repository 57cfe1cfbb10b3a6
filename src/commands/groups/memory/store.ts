// How the commands that edit memory write to it.
import type { Machine } from '../../../arch/machine.ts';
import { alignDown, contains, type Pa, rangeOf } from '../../../core/address.ts';
import { hex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import { BLOCK_SIZE } from '../../../core/memory-source.ts';
import { setWord, viewOf, type WordSize } from '../../../core/word.ts';
import type { SourceLine } from '../../../language/tokens.ts';
import type { Action } from '../../../session/command.ts';
import { progress } from '../../../task/output.ts';
import { rangeText } from '../../../text/steps.ts';

const SPACE = 32;

/** A machine with `ram=0` has only what images and pokes give it, so there a poke makes its own bytes. */
export function makeRoom(machine: Machine, pa: Pa, size: number): void {
  const { memory, options } = machine;
  machine.checkPa(pa, size);
  if (memory.holds(pa, size)) return;
  if (options.value('ram') || options.value('ram-base')) {
    const ranges = memory.backing.ranges.slice(0, 4);
    const firstAbsent = memory.backing.ranges.find((range) => contains(range, pa))?.end ?? pa;
    throw new InputError(
      `there is no memory at ${hex(firstAbsent)}`,
      `memory is ${ranges.map(rangeText).join(', ')}; \`ram START..END\` adds more`,
    );
  }
  memory.backing.addRam([rangeOf(pa, size)]);
}

export function store(machine: Machine, pa: Pa, size: WordSize, value: bigint): void {
  makeRoom(machine, pa, size);
  machine.memory.write(pa, size, value);
}

/** `0x1f`, without making a string of it. */
function hexIn(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start + '0x'.length; at < end; at++) {
    const code = text.charCodeAt(at);
    value = value * 16 + code - (code < 97 ? 48 : 87);
  }
  return value;
}

function endOfWord(text: string, start: number): number {
  let end = start;
  while (text.charCodeAt(end) > SPACE) end++;
  return end;
}

/** Gathers the writes to one block, so that the journal has one change for all of them. */
class BlockWriter {
  private block: { readonly start: number; readonly bytes: Uint8Array; readonly view: DataView } | undefined;

  constructor(private readonly machine: Machine) {}

  /** The value is written in hex, in `text` from `start` to `end`. */
  write(pa: number, size: WordSize, text: string, start: number, end: number): void {
    const { byteOrder } = this.machine.memory;
    const offset = pa % BLOCK_SIZE;
    if (this.block?.start !== pa - offset) this.open(BigInt(pa));
    if (!this.block || offset + size > BLOCK_SIZE) {
      this.flush();
      store(this.machine, BigInt(pa), size, BigInt(text.slice(start, end)));
    } else if (size === 4) this.block.view.setUint32(offset, hexIn(text, start, end), byteOrder === 'little');
    else setWord(this.block.view, offset, size, byteOrder, BigInt(text.slice(start, end)));
  }

  flush(): void {
    if (this.block) this.machine.memory.writeBytes(BigInt(this.block.start), this.block.bytes);
    this.block = undefined;
  }

  private open(pa: Pa): void {
    this.flush();
    const { memory } = this.machine;
    const start = alignDown(pa, BigInt(BLOCK_SIZE));
    if (!memory.holds(start, BLOCK_SIZE)) return;
    const bytes = memory.readBytes(start, BLOCK_SIZE);
    this.block = { start: Number(start), bytes, view: viewOf(bytes) };
  }
}

const plainPoke = (width: number) => `${width} 0x[\\da-f]{1,13}(?: 0x[\\da-f]{1,${width / 4}}){1,256}`;
const LINES_BETWEEN_PAUSES = 16_384;

/** The first release saved every table as pokes, a million lines of them for a large guest. */
export const POKES_IN_BULK = {
  pattern: new RegExp(`poke(?:${[8, 16, 32, 64].map(plainPoke).join('|')})\\r?\\n`, 'y'),
  parse: ({ file, line: firstLine, text: lines }: SourceLine): Action =>
    function* ({ machine }) {
      const writer = new BlockWriter(machine);
      for (let position = 0, line = firstLine; position < lines.length; line++) {
        const nameEnd = endOfWord(lines, position);
        const size = (Number(lines.slice(position + 'poke'.length, nameEnd)) / 8) as WordSize;
        let end = endOfWord(lines, nameEnd + 1);
        try {
          for (let pa = hexIn(lines, nameEnd + 1, end); lines.charCodeAt(end) === SPACE; pa += size) {
            const start = end + 1;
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
