import { BLOCK_SIZE } from '../../../core/memory-source.ts';
import { setWord, viewOf } from '../../../core/word.ts';
import type { Expression } from '../../../language/expression.ts';
import { sizeInName, withWidths } from '../../../language/widths.ts';
import type { Command } from '../../../session/command.ts';
import { zlib } from '../../../sources/files/builtins.ts';
import { POKES_IN_BULK } from './bulk-pokes.ts';
import { makeRoom, store } from './store.ts';

export const poke: Command = {
  name: 'poke32',
  aliases: withWidths('poke'),
  usage: 'PA VALUE…',
  summary: "write physical memory behind the TLB's back, in the machine's byte order",
  inBulk: POKES_IN_BULK,
  effect: 'edit',
  parse(args) {
    const size = sizeInName(args.name.text);
    const address = args.hex('a physical address');
    const values: Expression[] = [];
    do values.push(args.hex('a value', size * 8));
    while (!args.done);
    return ({ machine }) => {
      const pa = address(machine);
      for (const [index, value] of values.entries())
        store(machine, pa + BigInt(index * size), size, value(machine));
    };
  },
};

const MOST_FILLED = 2 ** 24;

export const fill: Command = {
  name: 'fill32',
  aliases: withWidths('fill'),
  usage: 'PA COUNT VALUE [STEP]',
  summary: 'poke COUNT values in a row, each STEP (0) more than the one before',
  details: ['`fill32 0x2000 1024 0x3 0x1000` makes a 32-bit page table that maps the first 4 MiB.'],
  effect: 'edit',
  parse(args) {
    const size = sizeInName(args.name.text);
    const address = args.hex('a physical address');
    const count = args.count('a count', MOST_FILLED / size, 1);
    const first = args.hex('a value', size * 8);
    const increment = args.done ? () => 0n : args.hex('a step', size * 8);
    return ({ machine }) => {
      const [pa, step, bytes] = [address(machine), increment(machine), new Uint8Array(count * size)];
      const view = viewOf(bytes);
      makeRoom(machine, pa, bytes.length);
      for (let index = 0, value = first(machine); index < count; index++, value += step)
        setWord(view, index * size, size, machine.memory.byteOrder, BigInt.asUintN(size * 8, value));
      machine.memory.writeBytes(pa, bytes);
    };
  },
};

export const packed: Command = {
  name: 'packed',
  usage: 'PA BASE64',
  summary: 'poke up to 4 KiB of bytes that zlib has compressed, as a saved state does for a crowded table',
  effect: 'edit',
  parse(args) {
    const address = args.hex('a physical address');
    const token = args.word('the bytes');
    function unpack(): Uint8Array {
      try {
        return zlib().inflateSync(Buffer.from(token.text, 'base64'), { maxOutputLength: BLOCK_SIZE });
      } catch {
        throw args.error(token, 'these bytes are damaged', 'copy the file again, without wrapping its lines');
      }
    }
    return ({ machine }) => {
      const [pa, bytes] = [address(machine), unpack()];
      makeRoom(machine, pa, bytes.length);
      machine.memory.writeBytes(pa, bytes);
    };
  },
};

export const ram: Command = {
  name: 'ram',
  usage: 'START..END',
  summary: 'add zeroed RAM where there is no memory',
  effect: 'edit',
  parse(args) {
    const span = args.range('a range of physical addresses', () => 4096n);
    return ({ machine }) => {
      const range = span(machine);
      machine.checkPa(range.start, range.end - range.start);
      machine.memory.backing.addRam([range]);
    };
  },
};
