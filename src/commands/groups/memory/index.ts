import type { EntryEncoding } from '../../../arch/contract/mmu-display.ts';
import type { Machine } from '../../../arch/machine.ts';
import { type Pa, rangeOf } from '../../../core/address.ts';
import { fits } from '../../../core/bits.ts';
import { type Field, findField, isFlag, setField } from '../../../core/field.ts';
import { hex, padHex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import { BLOCK_SIZE } from '../../../core/memory-source.ts';
import { entryAddress } from '../../../core/table-format.ts';
import { setWord, viewOf } from '../../../core/word.ts';
import type { Arguments } from '../../../language/arguments.ts';
import type { Expression } from '../../../language/expression.ts';
import { sizeInName, withWidths } from '../../../language/widths.ts';
import type { Command, CommandGroup } from '../../../session/command.ts';
import { zlib } from '../../../sources/files/builtins.ts';
import { notice, report } from '../../../task/output.ts';
import { parseVirtualDump } from '../habits.ts';
import { makeRoom, POKES_IN_BULK, store } from './store.ts';

const BYTES_PER_ROW = 16;

const poke: Command = {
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

const fill: Command = {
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

const packed: Command = {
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

const peek: Command = {
  name: 'peek32',
  aliases: withWidths('peek'),
  usage: 'PA',
  summary: 'read physical memory',
  effect: 'look',
  parse(args) {
    const size = sizeInName(args.name.text);
    const address = args.hex('a physical address');
    return ({ machine }) => {
      const pa = address(machine);
      const value = machine.memory.read(pa, size) ?? null;
      return [
        report({ type: 'peek', pa, value }, () => [
          `${padHex(pa)}: ${value === null ? 'absent' : hex(value)}`,
        ]),
      ];
    };
  },
};

const entry: Command = {
  name: 'entry',
  usage: 'TABLE INDEX FRAME [FLAG|FIELD=VALUE…]',
  summary: 'write a table entry by the names of its bits',
  details: [
    'For example `entry 0x12345000 1023 0x12345000 P W`. INDEX is decimal.',
    'The format is that of the mode in the registers, so set those first. `help MACHINE` lists the flags.',
  ],
  effect: 'edit',
  parse(args) {
    const table = args.hex('the address of a table');
    const index = args.count('an index');
    const frame = args.hex('a frame');
    const flags = args.defer();
    return ({ machine }) => {
      const { encoding, mode } = machine.mmu.display;
      const { format } = encoding;
      if (index >= format.count)
        throw new InputError(
          `a table has no entry ${index} in this mode (${mode})`,
          `indexes are decimal, from 0 to ${format.count - 1}`,
        );
      const bits = readFlags(flags(), encoding, machine);
      const frameBits = encoding.frameBits(frame(machine), bits);
      if (frameBits === undefined) {
        throw new InputError(
          `an entry cannot hold the frame ${hex(frame(machine))}`,
          'give the physical address of the frame: 4 KiB aligned, without flags, and within reach of this mode',
        );
      }
      store(machine, entryAddress({ pa: table(machine), format }, index), format.entrySize, frameBits | bits);
    };
  },
  complete: ({ machine }, before) => (before.length < 3 ? [] : flagNames(machine.mmu.display.encoding)),
};

export function flagNames({ fields, shorthands = {} }: EntryEncoding): string[] {
  return [
    ...fields.map((field) => (isFlag(field) ? field.name : `${field.name}=`)),
    ...Object.keys(shorthands).map((name) => name.toUpperCase()),
  ];
}

/** A wide field holds part of an address or a tag, which people write in hex. */
function fieldValue(args: Arguments, { high, low }: Field): Expression {
  const width = high - low + 1;
  return width <= 4 ? args.quantity('a value', width) : args.hex('a value', width);
}

function readFlags(args: Arguments, encoding: EntryEncoding, machine: Machine): bigint {
  const shorthands = new Map(Object.entries(encoding.shorthands ?? {}));
  let bits = 0n;
  while (!args.done) {
    const pair = args.keyValue();
    const token = pair?.token ?? args.word('a flag');
    for (const name of pair ? [pair.key] : token.text.toLowerCase().split(/[|+,]/).filter(Boolean)) {
      const field = findField(encoding.fields, name);
      const mask = field ? (isFlag(field) ? field.mask : undefined) : shorthands.get(name);
      if (field && pair) bits = setField(bits, field, fieldValue(pair.value, field)(machine));
      else if (mask !== undefined && !pair) bits |= mask;
      else
        throw args.error(
          token,
          `an entry has no flag ${name.toUpperCase()} in this mode`,
          `choose from ${flagNames(encoding).join(' ')}`,
        );
    }
  }
  return bits;
}

const examine: Command = {
  name: 'x',
  usage: 'PA [COUNT] | /FORMAT VA',
  summary: 'dump COUNT bytes (64) of physical memory',
  details: ["With a format, as in `x/8gx $sp`, it is gdb's command, and the address is virtual."],
  effect: 'look',
  takesFormat: true,
  parse(args) {
    if (args.upcoming.startsWith('/')) return parseVirtualDump(args);
    const address = args.hex('a physical address');
    const count = args.done ? 64 : Number(args.size('a count of bytes', 16n << 20n, 1n));
    return function* ({ machine }) {
      const start = address(machine);
      machine.memory.require([rangeOf(start, count)]);
      for (let offset = 0; offset < count; offset += BYTES_PER_ROW) {
        const pa = start + BigInt(offset);
        const length = Math.min(BYTES_PER_ROW, count - offset);
        const bytes = Array.from(
          { length },
          (_, index) => machine.memory.read(pa + BigInt(index), 1) ?? null,
        );
        yield report({ type: 'memory', pa, bytes }, () => [dumpRow(pa, bytes)]);
      }
      const asVirtual = fits(start, machine.mmu.vaBits) ? machine.mmu.tables.probe(BigInt(start)) : undefined;
      if (asVirtual !== undefined && asVirtual !== start)
        yield notice(
          `this is physical memory; virtual ${hex(start)} is at ${hex(asVirtual)}, which \`x/16wx ${hex(start)}\` shows`,
        );
    };
  },
};

function dumpRow(pa: Pa, bytes: readonly (bigint | null)[]): string {
  const digits = bytes.map(
    (byte, index) => (index === 8 ? ' ' : '') + (byte === null ? '--' : padHex(byte, 2)),
  );
  const letters = bytes.map((byte) =>
    byte === null ? ' ' : byte >= 0x20n && byte < 0x7fn ? String.fromCharCode(Number(byte)) : '.',
  );
  return `${padHex(pa)}  ${digits.join(' ').padEnd(48)}  ${letters.join('')}`.trimEnd();
}

const ram: Command = {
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

export const MEMORY_COMMANDS: CommandGroup = {
  title: 'Physical memory',
  commands: [poke, fill, packed, peek, entry, examine, ram],
};
