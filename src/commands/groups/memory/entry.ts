import { inGuest } from '../../../analysis/stages/nesting.ts';
import type { EntryEncoding } from '../../../arch/contract/mmu-display.ts';
import type { Machine } from '../../../arch/machine.ts';
import { type Field, findField, isFlag, setField } from '../../../core/field.ts';
import { hex, longSize } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import { entryAddress } from '../../../core/table-format.ts';
import type { Arguments } from '../../../language/arguments.ts';
import type { Expression } from '../../../language/expression.ts';
import type { Command } from '../../../session/command.ts';
import { stageIn } from '../stage-option.ts';
import { store } from './store.ts';

export const entry: Command = {
  name: 'entry',
  usage: '[stage=2] TABLE INDEX FRAME [FLAG|FIELD=VALUE…]',
  summary: 'write a table entry by the names of its bits',
  details: [
    'For example `entry 0x12345000 1023 0x12345000 P W`. INDEX is decimal. TABLE and FRAME are physical addresses, not frame numbers.',
    'The format is that of the mode in the registers, so set those first. `help MACHINE` lists the flags.',
    "With stage=2 it is the second stage's. TABLE is always host-physical, while a guest's FRAME is guest-physical.",
  ],
  effect: 'edit',
  parse(args) {
    const stage = stageIn(args.option('stage'));
    const table = args.hex('the address of a table');
    const index = args.count('an index');
    const frame = args.hex('a frame');
    const flags = args.defer();
    return ({ machine }) => {
      const { encoding, mode } = stage
        ? inGuest(machine, ({ first, second }) => (stage === 1 ? first : second).paging)
        : machine.mmu.display;
      const { format } = encoding;
      if (index >= format.count)
        throw new InputError(
          `a table has no entry ${index} in this mode (${mode})`,
          `indexes are decimal, from 0 to ${format.count - 1}`,
        );
      const bits = readFlags(flags(), encoding, machine);
      const frameBits = encoding.frameBits(frame(machine), bits);
      if (frameBits === undefined) {
        const { pageSize } = machine.mmu;
        const meant = frame(machine) * pageSize;
        const couldBeNumber =
          frame(machine) % pageSize !== 0n && encoding.frameBits(meant, bits) !== undefined;
        const ifNumber = couldBeNumber
          ? `. FRAME is not a frame number: frame ${hex(frame(machine))} is at ${hex(meant)}`
          : '';
        throw new InputError(
          `an entry cannot hold the frame ${hex(frame(machine))}`,
          `give the physical address of the frame: aligned to ${longSize(pageSize)}, without flags, and within reach of this mode${ifNumber}`,
        );
      }
      const value = frameBits | (encoding.arranged?.(bits) ?? bits);
      store(machine, entryAddress({ pa: table(machine), format }, index), format.entrySize, value);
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
