import { type Pa, rangeOf } from '../../../core/address.ts';
import { hex, padHex } from '../../../core/format.ts';
import { sizeInName, withWidths } from '../../../language/widths.ts';
import type { Command } from '../../../session/command.ts';
import { report } from '../../../task/output.ts';
import { unlikeGdb } from './ambiguity.ts';
import { parseVirtualDump } from './formatted.ts';

const BYTES_PER_ROW = 16;

export const peek: Command = {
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

export const examine: Command = {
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
      yield* unlikeGdb(machine, start, () => `x/16wx ${hex(start)}`);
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
