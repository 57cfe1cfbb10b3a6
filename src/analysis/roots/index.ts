import type { RootMode } from '../../arch/contract/root-mode.ts';
import type { Machine } from '../../arch/machine.ts';
import { onceFetched, type Work } from '../work.ts';
import { candidateOf, type RootCandidate } from './candidate.ts';
import { type Census, takeCensus } from './census.ts';
import { ranked } from './rank.ts';
import { Sieve } from './sieve.ts';
import { Tallier } from './tally.ts';
import { tangledBlocks } from './tangles.ts';

const PLACES_PER_PAUSE = 64;

/** Tries all of memory as a root of each mode. Returns the likely ones, best first. */
export function* findRoots(machine: Machine, modes: readonly RootMode[]): Work<RootCandidate[]> {
  const { memory } = machine;
  const censuses = yield* takeCensus(memory, [...new Set(modes.map(({ glance }) => glance))]);
  for (const census of censuses) census.ruleOut(yield* tangledBlocks(memory, census));
  const talliers = new Map<string, Tallier>();
  const candidates: RootCandidate[] = [];
  let tried = 0;
  for (const mode of modes) {
    const census = censuses.find(({ glance }) => glance === mode.glance) as Census;
    const tallier = talliers.get(mode.family) ?? new Tallier(memory, census, mode.leafMark);
    talliers.set(mode.family, tallier);
    const sieve = new Sieve(memory, census, mode);
    for (const place of sieve.places()) {
      if (++tried % PLACES_PER_PAUSE === 0) yield { pause: `weighing roots: ${tried} tried` };
      const candidate = yield* onceFetched(() => {
        const tally = sieve.passes(place) ? tallier.ofRoot(BigInt(place), mode) : undefined;
        return tally && candidateOf(tally, mode, machine);
      });
      if (candidate) candidates.push(candidate);
    }
  }
  const space = machine.mmu.tables.addressSpace();
  const isLoaded = ({ pa }: RootCandidate) =>
    space.kind === 'trees' && space.trees.some(({ root }) => root === pa);
  return ranked(candidates).sort((a, b) => b.weight - a.weight || Number(isLoaded(b)) - Number(isLoaded(a)));
}

/** The best guess and, where each half has a root, the best for the other half that can be in force with it. */
export function bestGuess(bestFirst: readonly RootCandidate[]): RootCandidate[] {
  const [best] = bestFirst;
  if (!best) return [];
  const partner = bestFirst.find(({ use, family }) => use.half !== best.use.half && family === best.family);
  return partner ? [best, partner] : [best];
}
