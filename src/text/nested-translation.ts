// The answers of `translate` and `decode` under two stages.
import { guestPlaces, type Stage } from '../analysis/stages/nesting.ts';
import type { Machine } from '../arch/machine.ts';
import type { NestedWalker } from '../arch/radix/nested-walker.ts';
import type { Pa, Va } from '../core/address.ts';
import { hex, padHex } from '../core/format.ts';
import { finish } from '../core/step-event.ts';
import { paOf } from '../core/translation.ts';
import { type Report, report } from '../task/output.ts';
import { columns, wrapped } from './columns.ts';

export function nestedTranslationReport(
  machine: Machine,
  nested: NestedWalker,
  va: Va,
  stage: Stage | undefined,
): Report {
  const { first, second } = nested;
  const untagged = first.paging.untagged(va);
  const page = stage === 2 ? undefined : nested.guestPage(untagged);
  const gpa = stage === 2 ? BigInt(va) : page && paOf(page, untagged);
  const pa = gpa === undefined || stage === 1 ? gpa : nested.hostAddress(gpa);
  const isUnbacked = () =>
    gpa === undefined
      ? machine.rehearseAfresh('read', va).ending.outcome === 'unbacked'
      : finish(second.search({ kind: 'read', va: BigInt(gpa), size: 1, quiet: true }, BigInt(gpa)))
          .missing !== undefined;
  const unbacked = pa === undefined && isUnbacked();
  const { title } = second.paging;
  const lacksTable =
    gpa === undefined && !first.paging.addressFlaw(untagged) && nested.walkOf(untagged).stopped;
  const failure = unbacked
    ? 'unknown: a table on the way is outside memory'
    : lacksTable
      ? `unmapped: ${title} does not map a table of the guest's on the way`
      : `unmapped ${gpa === undefined ? "in the guest's tables" : `by ${title}`}`;
  const route = [
    stage !== 2 && padHex(va),
    gpa !== undefined && `guest-physical ${padHex(gpa)}`,
    pa === undefined ? failure : stage !== 1 && `host-physical ${padHex(pa)}`,
  ];
  const record = {
    type: 'translation',
    va,
    pa: pa ?? null,
    gpa: gpa ?? null,
    stage,
    unbacked: unbacked || undefined,
  };
  return report(record, () => [route.filter(Boolean).join(' → ')]);
}

/** One field of an address, and the entry that it selects. */
interface Part {
  readonly name: string;
  readonly index: number;
  readonly pa: Pa | undefined;
  readonly entry: bigint | undefined;
  readonly meaning: string | undefined;
}

export function nestedAddressReport(
  machine: Machine,
  nested: NestedWalker,
  va: Va,
  split: readonly Part[],
): Report {
  const { mmu } = machine;
  const places = guestPlaces(nested, va);
  const parts = split.map((part) => ({
    ...part,
    gpa: places.find(({ level }) => level.name === part.name)?.gpa,
  }));
  const cell = (value: bigint | undefined) => (value === undefined ? '' : hex(value));
  const rows = parts.map(({ name, index, gpa, pa, entry, meaning = '' }) => [
    '',
    name,
    name === 'offset' ? hex(index) : String(index),
    cell(gpa),
    gpa !== undefined && pa === undefined ? 'none' : cell(pa),
    cell(entry),
    meaning,
  ]);
  const heading = ['', '', '', 'guest-physical', 'host-physical', 'holds', 'guest-physical target'];
  const route = nestedTranslationReport(machine, nested, va, undefined);
  const pa = mmu.tables.probe(va) ?? null;
  return report({ type: 'decoded', what: 'address', value: va, pa, gpa: route.record?.gpa, parts }, () => [
    ...wrapped(`${route.text().join('')} (${mmu.display.mode})`),
    ...columns(places.length > 0 ? [heading, ...rows] : rows),
  ]);
}
