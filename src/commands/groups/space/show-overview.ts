import { type Overview, overviewOf, overviewOfTables } from '../../../analysis/overview/index.ts';
import { USES } from '../../../analysis/overview/physical.ts';
import { cutAt } from '../../../analysis/overview/piece.ts';
import { offsetOf, type Region } from '../../../analysis/overview/regions.ts';
import { alignDown, compareAddresses, overlaps, type Range } from '../../../core/address.ts';
import { hex } from '../../../core/format.ts';
import type { Session } from '../../../session/session.ts';
import { Symbols } from '../../../sources/symbols/symbols.ts';
import { notice, type OutputRecord, prose, report, type Task } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';
import { BATCH_SIZE, Picture, type PictureReport } from '../../../text/overview/picture.ts';
import {
  isGuess,
  mappedSize,
  nameOf,
  ownerOf,
  pointersIn,
  rightsOf,
  sectionsOf,
} from '../../../text/overview/words.ts';
import { AS_LISTED, hasOnlyList, joined } from './listed.ts';
import type { Query } from './query.ts';
import { readStage, readTables } from './read-tables.ts';

type Question = Pick<Query, 'range' | 'root' | 'stage'>;

function* readOverview(session: Session, { root, stage }: Question): Task<Overview | undefined> {
  const machine = yield* readStage(session.machine, stage);
  // A kernel's addresses are virtual, and those of stage 2 are not.
  const symbols = stage === 2 ? new Symbols() : session.symbols;
  if (root === undefined && hasOnlyList(session)) {
    yield AS_LISTED;
    const listed = (session.pastes?.ranges ?? []).filter(({ rights }) => rights);
    listed.sort((a, b) => compareAddresses(a.va, b.va));
    return yield* withProgress(machine, overviewOf(machine, symbols, joined(listed)));
  }
  const explored = yield* readTables(machine, root);
  return explored && (yield* withProgress(machine, overviewOfTables(machine, symbols, explored, root)));
}

/** The whole space is named first, since a part of it may not show what it is. */
function piecesWithin({ pieces, evidence: { pageSize } }: Overview, range: Range) {
  const cuts = [range.start, range.end + pageSize - 1n].map((cut) => alignDown(cut, pageSize));
  return pieces
    .filter((piece) => overlaps(piece, range))
    .flatMap((piece) => cutAt(piece, cuts).map((part) => ({ ...piece, ...part })))
    .filter((piece) => overlaps(piece, range));
}

function regionRecord(region: Region, { evidence }: Overview): OutputRecord {
  const { start, end, pieces } = region;
  const offset = offsetOf(region);
  return {
    type: 'region',
    va: start,
    size: end - start,
    mapped: mappedSize(region),
    name: nameOf(region),
    roles: [...new Set(pieces.map(({ label }) => label.role))],
    owner: ownerOf(region) ?? null,
    guess: isGuess(region),
    rights: rightsOf(region),
    ranges: pieces.length,
    offset: offset === undefined ? undefined : BigInt.asUintN(64, offset),
    sections: sectionsOf(region),
    holds: pointersIn(region, evidence),
    stage: evidence.stage,
  };
}

export function* showOverview(session: Session, question: Question): Task {
  const { range, stage } = question;
  const overview = yield* readOverview(session, question);
  if (!overview) return;
  const end = overview.pieces.at(-1)?.end ?? 0n;
  if (overview.isCutShort && overview.pieces.length === 0)
    return yield* [prose('no page was found in a sample of the tables')];
  if (overview.isCutShort)
    yield notice(
      `there are too many ranges, so those from ${hex(end)} on are left out, and their frames count as unmapped; \`map\` lists them`,
    );
  const pieces = range ? piecesWithin(overview, range) : overview.pieces;
  if (pieces.length === 0) return yield* [prose(range ? 'nothing is mapped there' : 'nothing is mapped')];

  const picture = new Picture(overview, pieces, end > 1n << 32n ? 16 : 8, BATCH_SIZE);
  for (const region of picture.regions) yield report(regionRecord(region, overview));
  const { totals, isWhole } = overview.physical;
  for (const use of USES)
    yield report({ type: 'physical', use, size: use === 'unmapped' && !isWhole ? null : totals[use], stage });
  const drawn: PictureReport = { ...report(undefined, () => picture.text), picture };
  yield drawn;
}
