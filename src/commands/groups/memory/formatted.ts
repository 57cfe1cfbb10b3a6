import { requireRoot } from '../../../analysis/missing-root.ts';
import type { Machine } from '../../../arch/machine.ts';
import type { Pa } from '../../../core/address.ts';
import { padHex } from '../../../core/format.ts';
import { getWord, viewOf, type WordSize } from '../../../core/word.ts';
import type { Arguments } from '../../../language/arguments.ts';
import type { Action, Command } from '../../../session/command.ts';
import { notice, report, type Task } from '../../../task/output.ts';

const UNITS: Readonly<Record<string, WordSize>> = { b: 1, c: 1, h: 2, w: 4, g: 8 };

const MOST_UNITS = 2 ** 20;

export interface Layout {
  readonly count: number;
  readonly size: WordSize;
  readonly letter: string;
}

/** gdb's `/8gx`: a count, a size and a way to show each value, all optional. */
export function parseLayout(args: Arguments): Layout {
  if (!args.upcoming.startsWith('/')) return { count: 1, size: 4, letter: 'x' };
  const token = args.word('');
  const [, digits, letters] = /^\/(\d*)([bhwgxdutoc]{0,2})$/.exec(token.text.toLowerCase()) ?? [];
  const count = Number(digits || 1);
  if (letters === undefined || count < 1 || count > MOST_UNITS)
    throw args.error(
      token,
      `"${token.text}" is not a format that mmudbg shows`,
      'write a count, a size of b, h, w or g, and one of x, d, u, o, t or c, as in /8gx. There is no disassembly',
    );
  const size = UNITS[/[bhwg]/.exec(letters)?.[0] ?? /c/.exec(letters)?.[0] ?? 'w'] ?? 4;
  return { count, size, letter: /[xdutoc]/.exec(letters)?.[0] ?? 'x' };
}

export function valueText(value: bigint, letter: string, size?: WordSize): string {
  if (letter === 'd') return String(BigInt.asIntN(8 * (size ?? 8), value));
  if (letter === 'u') return String(value);
  if (letter === 'o') return `0${value.toString(8)}`;
  if (letter === 't') return value.toString(2).padStart(8 * (size ?? 0), '0');
  if (letter === 'c' && value >= 0x20n && value < 0x7fn) return `'${String.fromCharCode(Number(value))}'`;
  return `0x${padHex(value, 2 * (size ?? 0))}`;
}

function* listWords(machine: Machine, start: bigint, layout: Layout, isVirtual: boolean): Task {
  const { memory, mmu } = machine;
  const { count, size, letter } = layout;
  const locate = (address: bigint): Pa | undefined =>
    isVirtual ? mmu.tables.probe(BigInt.asUintN(mmu.vaBits, address)) : address;
  const rowSize = size === 1 ? 8 : 16;
  for (let offset = 0; offset < count * size; offset += rowSize) {
    const address = start + BigInt(offset);
    const places = Array.from({ length: Math.min(rowSize, count * size - offset) }, (_, index) =>
      locate(address + BigInt(index)),
    );
    const bytes = places.map((pa) => (pa === undefined ? null : (memory.read(pa, 1) ?? null)));
    const words = Array.from({ length: bytes.length / size }, (_, index) => {
      const own = bytes.slice(index * size, (index + 1) * size);
      if (own.includes(null))
        return places.slice(index * size, (index + 1) * size).includes(undefined) ? 'unmapped' : 'absent';
      return valueText(
        getWord(viewOf(Uint8Array.from(own, Number)), 0, size, memory.byteOrder),
        letter,
        size,
      );
    });
    const [pa = null] = places;
    const route = !isVirtual || pa === null ? '' : ` → ${padHex(pa)}`;
    yield report({ type: 'memory', pa, va: isVirtual ? address : undefined, bytes }, () => [
      `${padHex(address)}${route}: ${words.join(' ')}`,
    ]);
  }
}

/** `x/8gx`, whose address is virtual. */
export function parseVirtualDump(args: Arguments): Action {
  const [layout, address] = [parseLayout(args), args.va()];
  return function* ({ machine }) {
    const va = address(machine);
    requireRoot(machine, va);
    yield* listWords(machine, va, layout, true);
    if (machine.mmu.tables.probe(va) !== va)
      yield notice('x/ takes a virtual address, as in gdb; xp/ takes a physical one');
  };
}

export const xp: Command = {
  name: 'xp',
  usage: '[/FORMAT] PA',
  summary: "show physical memory as QEMU's monitor does, such as `xp/8gx $cr3`",
  effect: 'look',
  takesFormat: true,
  parse(args) {
    const [layout, address] = [parseLayout(args), args.hex('a physical address')];
    return ({ machine }) => listWords(machine, address(machine), layout, false);
  },
};
