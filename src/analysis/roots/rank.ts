// Orders the candidates, and drops those that are only a part or a misreading of another.
import type { Pa } from '../../core/address.ts';
import { tableSize } from '../../core/table-format.ts';
import type { RootCandidate } from './candidate.ts';
import { isSound, type Tally, tablesOf } from './tally.ts';

/** Of equals, the earlier stays ahead. */
export function ranked(candidates: readonly RootCandidate[]): RootCandidate[] {
  const bestFirst = withoutBranches(candidates).sort(
    (a, b) => b.weight - a.weight || b.score - a.score || b.tally.tables - a.tally.tables,
  );
  return withoutMisreadings(bestFirst);
}

const blockOf = (pa: Pa) => pa & ~0xfffn;

function* blocksOf({ pa, level }: Tally): Iterable<Pa> {
  for (let offset = 0; offset < tableSize(level); offset += 4096) yield blockOf(pa) + BigInt(offset);
}

/** Linux allocates many tables ahead, but a table of pages that is read as a root has empty ones too. */
function isTrusted(tally: Tally): boolean {
  const { flaws, unmarkedLeaves, emptyTables, tables } = tally;
  return isSound(tally) && (emptyTables * 2 < tables || flaws + unmarkedLeaves === 0);
}

/** A branch of a sound tree is a sound tree of a shallower mode, and may be the tidier of the two. */
function withoutBranches(candidates: readonly RootCandidate[]): RootCandidate[] {
  const weights = new Map<string, number>();
  const visited = new Set<Tally>();
  const keyOf = (family: string, { level }: Tally, block: Pa) => `${family} ${level.height} ${block}`;
  const sound = candidates.filter(({ tally }) => isTrusted(tally));
  for (const { tally, family, weight } of sound.sort((a, b) => b.weight - a.weight)) {
    for (const table of tally.children.flatMap((child) => [...tablesOf(child, visited)])) {
      for (const key of [...blocksOf(table)].map((block) => keyOf(family, table, block)))
        if (!weights.has(key)) weights.set(key, weight);
    }
  }
  return candidates.filter(
    ({ family, tally, pa, weight }) => weight > (weights.get(keyOf(family, tally, blockOf(pa))) ?? -1),
  );
}

/** A table of a better candidate often passes for a root of another mode, and so does that root itself. */
function withoutMisreadings(bestFirst: readonly RootCandidate[]): RootCandidate[] {
  const claimed = new Set<Pa>();
  /** Small roots of one mode share their block with each other, and with no other. */
  const shared = new Map<Pa, Tally['level']>();
  const visited = new Set<Tally>();
  return bestFirst.filter(({ tally }) => {
    const isTaken = (block: Pa) => claimed.has(block) && shared.get(block) !== tally.level;
    if ([...blocksOf(tally)].some(isTaken)) return false;
    if (tableSize(tally.level) < 4096) shared.set(blockOf(tally.pa), tally.level);
    for (const table of tablesOf(tally, visited)) for (const block of blocksOf(table)) claimed.add(block);
    return true;
  });
}
