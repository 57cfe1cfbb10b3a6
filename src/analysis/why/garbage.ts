// Under tables that lead back into themselves all over, whatever an access does, it does by chance.
import { TANGLE } from '../tangle.ts';
import { type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';

export function throughGarbage({ machine, va, result }: Scene) {
  const register = machine.mmu.tables.treeOf?.(va).register ?? 'root';
  const outcome = result.ending.outcome === 'ok' ? 'allows' : 'refuses';
  const text = `${register.toUpperCase()} probably leads to garbage, which ${outcome} this by chance: ${TANGLE}`;
  const reading: Reading = { verdict: 'register', text, weight: WEIGHT.likely, blame: [register] };
  return { reading, causes: [], remarks: ['`roots` lists likely roots'] };
}
