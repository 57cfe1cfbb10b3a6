// The code that an entry covers: DWARF 5, section 2.17.

import type { Range } from '../../../core/address.ts';
import { Damaged } from '../cursor.ts';
import { numberOf } from './forms.ts';
import { AT, type Entry, type Unit } from './unit.ts';

const RLE = {
  end: 0,
  baseAddressx: 1,
  startxEndx: 2,
  startxLength: 3,
  offsetPair: 4,
  baseAddress: 5,
  startEnd: 6,
  startLength: 7,
} as const;

export function spansOf(unit: Unit, { values }: Entry): Range[] {
  const ranges = values.get(AT.ranges);
  const number = numberOf(ranges);
  if (number !== undefined) {
    const base = unit.address(unit.root.values.get(AT.lowPc)) ?? 0n;
    if (unit.version < 5) return readPairs(unit, number, base);
    return readList(unit, ranges?.kind === 'list-index' ? listOffset(unit, number) : number, base);
  }
  const [start, high] = [unit.address(values.get(AT.lowPc)), values.get(AT.highPc)];
  if (start === undefined) return [];
  const end = high?.kind === 'constant' ? start + BigInt(high.number) : unit.address(high);
  return end === undefined ? [] : [{ start, end }];
}

function listOffset(unit: Unit, index: number): number {
  const base = unit.base(AT.rnglistsBase);
  return base + unit.cursorIn('.debug_rnglists', base + index * unit.offsetSize).number(unit.offsetSize);
}

function readPairs(unit: Unit, offset: number, unitBase: bigint): Range[] {
  const cursor = unit.cursorIn('.debug_ranges', offset);
  const setsBase = BigInt.asUintN(8 * unit.addressSize, -1n);
  const spans: Range[] = [];
  for (let base = unitBase; ; ) {
    const [start, end] = [cursor.word(unit.addressSize), cursor.word(unit.addressSize)];
    if (start === 0n && end === 0n) return spans;
    if (start === setsBase) base = end;
    else spans.push({ start: base + start, end: base + end });
  }
}

function readList(unit: Unit, offset: number, unitBase: bigint): Range[] {
  const cursor = unit.cursorIn('.debug_rnglists', offset);
  const plain = () => cursor.word(unit.addressSize);
  const indexed = () => unit.indexedAddress(cursor.uleb());
  const distance = () => BigInt(cursor.uleb());
  const from = (start: bigint) => ({ start, end: start + distance() });
  const spans: Range[] = [];
  for (let base = unitBase, kind = cursor.byte(); kind !== RLE.end; kind = cursor.byte()) {
    if (kind === RLE.baseAddressx) base = indexed();
    else if (kind === RLE.baseAddress) base = plain();
    else if (kind === RLE.startxEndx) spans.push({ start: indexed(), end: indexed() });
    else if (kind === RLE.startxLength) spans.push(from(indexed()));
    else if (kind === RLE.offsetPair) spans.push({ start: base + distance(), end: base + distance() });
    else if (kind === RLE.startEnd) spans.push({ start: plain(), end: plain() });
    else if (kind === RLE.startLength) spans.push(from(plain()));
    else throw new Damaged('a list of ranges has an unknown entry');
  }
  return spans;
}
