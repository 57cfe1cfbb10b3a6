import type { Machine } from '../../arch/machine.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import { alignDown, type Pa, type Range } from '../../core/address.ts';
import { fits } from '../../core/bits.ts';
import { ALL_RIGHTS, type Rights } from '../../core/rights.ts';
import type { Section } from '../../sources/symbols/elf-file.ts';
import { pathTo } from '../path.ts';

/** A damaged header may give a section any size. */
const MOST_PIECES = 16384;

/** The part of a section that one entry maps, or fails to. */
export interface Piece extends Range {
  readonly path: readonly EntryRead[];
  /** Undefined if it is unmapped. */
  readonly pa: Pa | undefined;
  readonly rights: Rights;
}

/** Ascending. It ends early where the tables are not known. */
export function piecesOf(machine: Machine, { va, size }: Section): Piece[] {
  const { mmu, memory } = machine;
  const pieces: Piece[] = [];
  for (let start = va; start < va + size && pieces.length < MOST_PIECES && fits(start, mmu.vaBits); ) {
    const path = pathTo(machine, start);
    const last = path.at(-1);
    if (!last || (last.decoded.kind === 'table' && !memory.holds(last.decoded.pa, 1))) break;
    const next = alignDown(start, last.level.span) + last.level.span;
    const rights = path.reduce(
      (all, { decoded }) => all & ('grants' in decoded ? decoded.grants : 0),
      ALL_RIGHTS,
    );
    const end = next < va + size ? next : va + size;
    pieces.push({ start, end, path, pa: mmu.tables.probe(start), rights });
    start = end;
  }
  return pieces;
}
