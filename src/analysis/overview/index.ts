import type { ListedRange } from '../../arch/contract/paste.ts';
import type { Machine } from '../../arch/machine.ts';
import type { Pa, Range } from '../../core/address.ts';
import { counted } from '../../core/format.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { type Explored, isTangled, tableRanges } from '../address-space.ts';
import { preparedRanges, sampleOf } from '../ranges.ts';
import type { MapItem } from '../runs.ts';
import { Names } from '../sections/names.ts';
import { onceFetched, type Work } from '../work.ts';
import { type Evidence, evidenceOf } from './evidence.ts';
import { labelled, sectionCuts } from './labels.ts';
import { type PhysicalUse, physicalUse } from './physical.ts';
import { cutAt, type NamedPiece, PIECES_BETWEEN_PAUSES, type Piece, pieceOf } from './piece.ts';

/** All of them are held in memory, and garbage can imply billions. */
const MOST_PIECES = 200_000;
const MOST_PIECES_OF_A_TANGLE = 1000;

export interface Overview {
  /** Ascending. */
  readonly pieces: readonly NamedPiece[];
  readonly physical: PhysicalUse;
  readonly evidence: Evidence;
  /** There were too many ranges, and those above the last piece are left out. */
  readonly isCutShort: boolean;
}

function tablesOf(machine: Machine, explored: Explored, root: Pa | undefined): readonly Range[] {
  if (explored.nested) return explored.nested.tables;
  const space = machine.mmu.tables.addressSpace(root);
  if (space.kind === 'flat') return space.table()?.ranges ?? [];
  return tableRanges(explored);
}

export function* overviewOfTables(
  machine: Machine,
  symbols: Symbols,
  explored: Explored,
  root: Pa | undefined,
): Work<Overview> {
  const isSample = isTangled(explored);
  const items = isSample ? sampleOf(explored, MOST_PIECES_OF_A_TANGLE) : yield* preparedRanges(explored);
  const overview = yield* overviewOf(machine, symbols, items, tablesOf(machine, explored, root), root);
  return isSample ? { ...overview, isCutShort: true } : overview;
}

/** `items` ascend. */
export function* overviewOf(
  machine: Machine,
  symbols: Symbols,
  items: Iterable<MapItem | ListedRange>,
  tables: readonly Range[] = [],
  root?: Pa,
): Work<Overview> {
  const evidence = yield* onceFetched(() => evidenceOf(machine, symbols, root));
  const names = yield* onceFetched(() => new Names(machine, symbols, root));
  const cuts = sectionCuts(evidence);
  const named = (piece: Piece): Piece => {
    const { start: va, frames } = piece;
    if (!frames || symbols.files.length === 0) return piece;
    return { ...piece, name: names.ofPages({ va, pa: frames.start, size: frames.end - frames.start }) };
  };
  const found: Piece[] = [];
  let [count, isCutShort] = [0, false];
  for (const item of items) {
    isCutShort = ++count > MOST_PIECES;
    if (isCutShort) break;
    found.push(...cutAt(pieceOf(item), cuts).map(named));
    if (count % PIECES_BETWEEN_PAUSES === 0) yield { pause: `gathering: ${counted(count, 'range')}` };
  }
  const pieces = yield* labelled(found, evidence);
  yield { pause: 'sorting the frames' };
  return { pieces, physical: physicalUse(pieces, tables, evidence.memory), evidence, isCutShort };
}
