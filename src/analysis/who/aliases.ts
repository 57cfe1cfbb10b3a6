import type { Machine } from '../../arch/machine.ts';
import type { Pa, Va } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import { explore } from '../address-space.ts';
import { leafBatches, reaching } from '../leaves.ts';
import { onceFetched, type Work } from '../work.ts';

const MOST_ALIASES = 16;

/**
 * For each address, the virtual ones through which a kernel may write it: itself, as with paging off, those
 * at the `offsets` that the kernel is linked at, and those in the tables, a self-map's too.
 */
export function* aliasesOf(
  machine: Machine,
  addresses: readonly Pa[],
  offsets: readonly bigint[],
): Work<Va[][]> {
  const explored = yield* exploredIfPossible(machine);
  const aliases: Va[][] = [];
  for (const pa of addresses) {
    const mapped = yield* onceFetched(() => {
      const found: Va[] = [];
      for (const batch of explored ? leafBatches(explored, reaching(pa)) : []) {
        found.push(...batch.map((leaf) => leaf.va + (pa - leaf.pa)));
        if (found.length >= MOST_ALIASES) break;
      }
      return found.slice(0, MOST_ALIASES);
    });
    const linked = [0n, ...offsets].map((offset) =>
      BigInt.asUintN(offset >> 32n ? 64 : machine.mmu.vaBits, pa + offset),
    );
    aliases.push([...new Set([...linked, ...mapped])]);
  }
  return aliases;
}

/** Wrecked tables may lead to more than can be read. */
function* exploredIfPossible(machine: Machine) {
  try {
    return yield* explore(machine);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
