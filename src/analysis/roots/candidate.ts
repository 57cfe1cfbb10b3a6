import type { RootMode, RootUse } from '../../arch/contract/root-mode.ts';
import type { Pa } from '../../core/address.ts';
import type { Hardware } from '../../core/hardware.ts';
import { type Clue, cluesFor, weightOf } from './evidence.ts';
import { isSound, LEAVES_PER_FLAW, type Tally } from './tally.ts';

export interface RootCandidate {
  readonly pa: Pa;
  readonly family: string;
  readonly use: RootUse;
  readonly clues: readonly Clue[];
  /** Of the clues. It counts before the score, which is that of the tables alone. */
  readonly weight: number;
  readonly score: number;
  readonly tally: Tally;
}

/** Undefined if the tree is more likely data. */
export function candidateOf(tally: Tally, mode: RootMode, machine: Hardware): RootCandidate | undefined {
  const { pa, leaves, credibleLeaves, repeats, strays, selfMapSlot } = tally;
  if (credibleLeaves * 4 < leaves - repeats) return undefined;
  if (credibleLeaves === 0 && selfMapSlot === undefined) return undefined;
  const best = bestUse(tally, mode, machine);
  // A root in use is forgiven a wrecked table, and the strays that swapped-out pages leave.
  if (!best || (best.weight === 0 && (!isSound(tally) || strays > leaves))) return undefined;
  return { pa, family: mode.family, ...best, score: scoreOf(tally), tally };
}

function scoreOf(tally: Tally): number {
  const { leaves, credibleLeaves, sequels, unmarkedLeaves, tables, emptyTables, flaws, strays } = tally;
  const size = (credibleLeaves + sequels + 1) * (tally.selfMapSlot === undefined ? 1 : 4);
  const tidiness = (leaves + 1 - unmarkedLeaves / 2) / (leaves + 1 + strays + flaws * LEAVES_PER_FLAW);
  return (size * tidiness * (tables - emptyTables)) / tables;
}

/** The use that the registers bear out, or else the one whose half suits what the tree maps. */
function bestUse(tally: Tally, mode: RootMode, machine: Hardware) {
  const { userLeaves, firstLeaf, lastIndex } = tally;
  const isIdentity = firstLeaf?.offset === firstLeaf?.pa;
  const half = userLeaves > 0 || isIdentity ? 'low' : 'high';
  return mode
    .usesOf(tally.pa)
    .filter(({ tree }) => lastIndex < (tree.levels[0]?.count ?? 0))
    .map((use) => {
      const clues = cluesFor(use.tree, machine);
      return { use, clues, weight: weightOf(clues, machine) };
    })
    .sort((a, b) => b.weight - a.weight || Number(b.use.half === half) - Number(a.use.half === half))[0];
}
