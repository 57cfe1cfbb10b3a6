// What the CPUs' registers say for a root: one that is in use maps their code and their stack.
import { type Tree, translatedBits } from '../../arch/radix/tree.ts';
import type { Va } from '../../core/address.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { ALL_RIGHTS, allows, isExecutable, type Rights, WRITE } from '../../core/rights.ts';
import { entryAddress } from '../../core/table-format.ts';

export type Clue = {
  readonly cpu: number;
  readonly register: 'ip' | 'sp';
};

/** The known ip that the tree maps as code, and the known sp that it maps as writable memory. */
export function cluesFor(tree: Tree, { registers, memory }: Hardware): Clue[] {
  const clues: Clue[] = [];
  for (let cpu = 0; cpu < registers.cpuCount; cpu++) {
    // Another CPU whose root is known needs no guess, and may be parked in the firmware with paging off.
    if (cpu !== registers.cpu && registers.known(tree.register, cpu) !== undefined) continue;
    const [ip, sp] = [registers.known('ip', cpu), registers.known('sp', cpu)];
    if (ip && isExecutable(rightsAt(tree, ip, memory))) clues.push({ cpu, register: 'ip' });
    if (sp && allows(rightsAt(tree, sp - 1n, memory), WRITE)) clues.push({ cpu, register: 'sp' });
  }
  return clues;
}

/** The selected CPU outweighs all the others, since it is the one that `set` changes. */
export function weightOf(clues: readonly Clue[], { registers }: Hardware): number {
  return clues.reduce((sum, { cpu }) => sum + (cpu === registers.cpu ? 2 * registers.cpuCount : 1), 0);
}

/** None, unless the address leads to memory. */
function rightsAt(tree: Tree, va: Va, memory: PhysicalMemory): Rights {
  if (tree.vaAt(BigInt.asUintN(translatedBits(tree.levels), va)) !== va) return 0;
  let [pa, rights] = [tree.root, ALL_RIGHTS];
  for (const level of tree.levels) {
    const index = level.indexOf(va);
    const decoded = level.decode(
      memory.read(entryAddress({ pa, format: level }, index), level.entrySize) ?? 0n,
      index,
    );
    if (!('pa' in decoded)) break;
    [pa, rights] = [decoded.pa, rights & decoded.grants];
    if (decoded.kind === 'leaf') return memory.holds(pa + (va % level.span), 1) ? rights : 0;
  }
  return 0;
}
