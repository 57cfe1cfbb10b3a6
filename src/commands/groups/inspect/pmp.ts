import { padHex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import type { Command } from '../../../session/command.ts';
import { prose, report } from '../../../task/output.ts';
import { columns } from '../../../text/columns.ts';

export const pmp: Command = {
  name: 'pmp',
  usage: '',
  summary: 'the physical ranges that PMP has in force, and what each mode may do there',
  details: ['Where entries overlap, each address is listed under the one that decides it.'],
  effect: 'look',
  parse:
    () =>
    ({ machine }) => {
      const { architecture, registers } = machine;
      if (!architecture.protectedRanges)
        throw new InputError(`${architecture.name} has no PMP`, '`map` shows what the tables allow');
      const ranges = architecture.protectedRanges(machine);
      if (!ranges) {
        const state = registers.isPartial
          ? 'the source gives no PMP registers'
          : 'this machine has no PMP entries';
        return [prose(`${state}, so no physical address is checked`)];
      }
      const digits = Math.max(...ranges.map(({ pa, size }) => padHex(pa + size - 1n).length));
      const [heading = '', ...lines] = columns([
        ['physical', 'S, U', 'M', 'entry'],
        ...ranges.map(({ pa, size, rights, machineRights, entry, match, locked, reserved }) => [
          `${padHex(pa, digits)}-${padHex(pa + size - 1n, digits)}`,
          rights,
          machineRights,
          entry === null
            ? 'none'
            : `${entry}, ${match}${locked ? ', locked' : ''}${reserved ? '; W without R is reserved' : ''}`,
        ]),
      ]);
      return [
        prose(heading),
        ...ranges.map((range, index) =>
          report({ type: 'pmp-range', ...range }, () => lines.slice(index, index + 1)),
        ),
      ];
    },
};
