// The ranges that another tool has listed. They answer `map` and `why`, and are never taken for tables.

import type { ListedRange } from '../../../arch/contract/paste.ts';
import { compareAddresses, overlaps, rangeOf } from '../../../core/address.ts';
import { parseRights } from '../../../core/rights.ts';
import type { Command } from '../../../session/command.ts';
import { Pastes } from '../../../session/pastes/pastes.ts';
import type { Session } from '../../../session/session.ts';
import { notice, prose, report, type Task } from '../../../task/output.ts';
import { listedHeading, listedLine } from '../../../text/address-space.ts';
import { type Query, stoppedAt } from './query.ts';

/** Whether a list is all that is known of the address space. */
export function hasOnlyList({ pastes, machine }: Session): boolean {
  const space = machine.mmu.tables.addressSpace();
  const hasRoot = space.kind === 'trees' && space.trees.some(({ root }) => machine.memory.holds(root, 4096));
  return !hasRoot && pastes?.ranges.some(({ rights }) => rights) === true;
}

export const AS_LISTED = notice(
  'these ranges are as the paste lists them, and were not read from tables; ? marks what it does not tell',
);

export function joined(ranges: readonly ListedRange[]): ListedRange[] {
  const runs: ListedRange[] = [];
  for (const range of ranges) {
    const last = runs.at(-1);
    const goesOn =
      last &&
      last.va + last.size === range.va &&
      last.rights === range.rights &&
      (last.pa === undefined ? undefined : last.pa + last.size) === range.pa;
    if (goesOn) runs[runs.length - 1] = { ...last, size: last.size + range.size };
    else runs.push(range);
  }
  return runs;
}

export function* listPasted({ pastes }: Session, leaves: boolean, { range, accepts, limit }: Query): Task {
  const wanted = (pastes?.ranges ?? [])
    .filter(
      ({ va, pa = 0n, size, rights }) =>
        rights &&
        (!range || overlaps(range, rangeOf(va, size))) &&
        (accepts?.(pa, size, parseRights(rights.replaceAll('?', '-')) ?? 0) ?? true),
    )
    .sort((a, b) => compareAddresses(a.va, b.va));
  const lines = leaves ? wanted : joined(wanted);
  const digits = lines.some(({ va }) => va >> 32n) ? 16 : 8;
  yield AS_LISTED;
  yield prose(lines.length > 0 ? listedHeading(digits) : 'nothing that is listed matches');
  for (const line of lines.slice(0, limit)) {
    const { va, pa = null, size, rights } = line;
    yield report({ type: leaves ? 'leaf' : 'range', va, pa, size, rights, listed: true }, () => [
      listedLine(line, digits),
    ]);
  }
  if (lines.length > limit) yield stoppedAt(limit, '');
}

export const listed: Command = {
  name: 'listed',
  usage: 'START..END RIGHTS [PA]',
  summary: 'add a range as another tool has listed it; `save` writes these for a pasted `info mem`',
  details: ['RIGHTS is as `rwxu`, with a dash for a right that it lacks and ? for one that is not known.'],
  effect: 'setting',
  parse(args) {
    const span = args.range('a range of virtual addresses', () => 4096n);
    const rights = args.word('the rights');
    if (!/^[r?-][w?-][x?-][u?-]$/.test(rights.text))
      throw args.error(rights, `"${rights.text}" is not four rights`, 'for example, rw?-');
    const frame = args.done ? undefined : args.hex('a physical address');
    return (session) => {
      const { machine, pastes = new Pastes() } = session;
      const { start, end } = span(machine);
      const range = { va: start, size: end - start, pa: frame?.(machine), rights: rights.text };
      session.recordPastes(pastes.with({ ranges: [...pastes.ranges, range] }));
    };
  },
};
