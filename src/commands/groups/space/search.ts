import { type Explored, isTangled } from '../../../analysis/address-space.ts';
import { findPhysical, findVirtual, type Match } from '../../../analysis/find.ts';
import { ranges, sampleOf } from '../../../analysis/ranges.ts';
import type { MapItem } from '../../../analysis/runs.ts';
import { isPause } from '../../../analysis/work.ts';
import type { Machine } from '../../../arch/machine.ts';
import type { Range } from '../../../core/address.ts';
import { counted, padHex } from '../../../core/format.ts';
import { bytesOf } from '../../../core/word.ts';
import type { Arguments } from '../../../language/arguments.ts';
import { sizeInName, withWidths } from '../../../language/widths.ts';
import type { Command } from '../../../session/command.ts';
import { notice, prose, report } from '../../../task/output.ts';
import { showPause } from '../../../task/with-progress.ts';
import { readTables } from './read-tables.ts';

const MATCH_LIMIT = 1000;
const RANGES_OF_A_TANGLE = 4000;
const SPACES = ['physical', 'virtual'];
const PATTERN_KINDS = ['text', 'bytes', 'value', ...withWidths('value')];

function parsePattern(args: Arguments): (machine: Machine) => Uint8Array {
  const kind = args.nextIsQuoted ? 'text' : args.choice('a kind of pattern', PATTERN_KINDS);
  if (kind === 'text') {
    const token = args.word('the text, in quotes');
    if (token.text === '') throw args.error(token, 'the text is empty');
    return () => Buffer.from(token.text);
  }
  if (kind === 'bytes') {
    const bytes: Buffer[] = [];
    do {
      const token = args.word('bytes in hex');
      const digits = /^(?:0x)?((?:[\da-f]{2})+)$/i.exec(token.text)?.[1];
      if (!digits)
        throw args.error(
          token,
          `"${token.text}" is not a row of bytes`,
          'write two hex digits for each: `de ad be ef` or `deadbeef`',
        );
      bytes.push(Buffer.from(digits, 'hex'));
    } while (/^(?:0x)?[\da-f]+$/.test(args.upcoming));
    return () => Buffer.concat(bytes);
  }
  const size = sizeInName(kind);
  const value = args.hex('a value', size * 8);
  return (machine) => bytesOf(value(machine), size, machine.memory.byteOrder);
}

function matchReport({ pa, va, aliases }: Match, size: number) {
  const others = aliases ? `, and at ${counted(aliases - 1, 'more alias', 'more aliases')}` : '';
  return report({ type: 'match', pa, va, length: size, aliases }, () => [
    `found at ${va === undefined ? '' : `${padHex(va)} → `}${padHex(pa)}${others}`,
  ]);
}

function searchedRanges(explored: Explored, range: Range | undefined): Iterable<MapItem> {
  return isTangled(explored)
    ? sampleOf(explored, RANGES_OF_A_TANGLE, { range })
    : ranges(explored, { range });
}

export const find: Command = {
  name: 'find',
  usage: '[virtual] text "TEXT" | bytes HEX… | value[8|16|32|64] VALUE [START..END] [limit=N]',
  summary: 'search physical memory, or with `virtual` what is mapped',
  details: [
    `It stops after ${MATCH_LIMIT} matches. RAM that was never written is skipped, and so are the self-map and the ranges that \`map\` shows as repeats.`,
  ],
  effect: 'look',
  parse(args) {
    const leading = args.accept(SPACES);
    const patternOf = parsePattern(args);
    const virtual = (leading ?? args.accept(SPACES)) === 'virtual';
    const rangeOf = args.upcoming.includes('..') ? args.range('a range', () => 1n) : undefined;
    const limit = args.option('limit')?.count('a limit', undefined, 1) ?? MATCH_LIMIT;
    return function* ({ machine }) {
      const { memory, mmu } = machine;
      const [pattern, range] = [patternOf(machine), rangeOf?.(machine)];
      const explored = virtual ? yield* readTables(machine) : undefined;
      if (virtual && !explored) return;
      if (explored && isTangled(explored))
        yield notice(
          `at most the first ${counted(RANGES_OF_A_TANGLE, 'range')} are searched; without \`virtual\`, all memory is`,
        );
      const search = explored
        ? findVirtual(memory, searchedRanges(explored, range), (va) => mmu.tables.probe(va), pattern, range)
        : findPhysical(memory, pattern, range);
      let count = 0;
      for (const item of search) {
        if (isPause(item)) yield* showPause(machine, item);
        else if (count++ < limit) yield matchReport(item, pattern.length);
        else
          return yield* [
            notice(
              `stopped at the limit of ${counted(limit, 'match', 'matches')}; narrow it with a range, or raise it with limit=N`,
            ),
          ];
      }
      if (count === 0) yield prose('not found');
    };
  },
  complete: () => [...SPACES, ...PATTERN_KINDS, 'limit='],
};
