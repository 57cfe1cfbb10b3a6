// The notes on a paste: what was read, assumed and ignored.

import type { PastedBytes } from '../../arch/contract/paste.ts';
import { mergeRanges, rangeOf } from '../../core/address.ts';
import { counted, hex, listed, longSize } from '../../core/format.ts';
import type { Paste } from '../../sources/pastes/read-paste.ts';
import type { TakenMemory } from './take-memory.ts';

export function accountOf(
  paste: Paste,
  name: string,
  memory: TakenMemory,
  assumptions: readonly string[],
): string[] {
  const ignored = [...memory.ignored, ...(paste.ignored ?? [])];
  return [
    summaryOf(paste, name, memory.bytes),
    ...(paste.assumptions ?? []),
    ...assumptions,
    ...(ignored.length > 0 ? [`ignored ${ignored.join('; ')}`] : []),
  ];
}

function summaryOf(
  { formats, cpus = [], ranges = [], program = [] }: Paste,
  name: string,
  memory: readonly PastedBytes[],
): string {
  const names = Object.keys(cpus[0] ?? {})
    .filter((each) => !each.includes('.'))
    .sort();
  const registers = `the ${names.length > 1 ? 'registers' : 'register'} ${listed(names)}`;
  const held = mergeRanges(memory.map(({ pa, bytes, length }) => rangeOf(pa, length ?? bytes.length)));
  const size = held.reduce((sum, { start, end }) => sum + end - start, 0n);
  const parts = [
    ...(names.length > 0 ? [`${registers}${cpus.length > 1 ? ` of ${cpus.length} CPUs` : ''}`] : []),
    ...(held[0] ? [`${longSize(size)} of physical memory from ${hex(held[0].start)} on`] : []),
    ...(ranges.length > 0 ? [`a list of ${counted(ranges.length, 'range')}, which is not the tables`] : []),
    ...(program.length > 0 ? [`a program of ${counted(program.length, 'access', 'accesses')}`] : []),
  ];
  return `read ${name} as ${listed(formats)}. It gives ${parts.length > 0 ? parts.join(', and ') : 'nothing that can be used'}`;
}
