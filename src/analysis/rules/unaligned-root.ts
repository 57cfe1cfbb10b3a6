import { X86_32 } from '../../arch/common/rule-examples.ts';
import type { Rule } from '../../arch/contract/rule.ts';
import type { Tree } from '../../arch/radix/tree.ts';
import { hex } from '../../core/format.ts';
import type { PhysicalMemory } from '../../core/memory.ts';
import { entryAddress, tableSize } from '../../core/table-format.ts';

/** Low bits that could be flags count only if an entry at which kernels usually start is where they say, and not where the CPU looks. */
function isUnaligned(
  { unalignedRoot: written, root, rootFlags = 0n, levels: [top] }: Tree,
  memory: PhysicalMemory,
): boolean {
  if (written === undefined || !top) return false;
  const leads = (pa: bigint, index: number) =>
    'pa' in top.decode(memory.read(entryAddress({ pa, format: top }, index), top.entrySize) ?? 0n);
  return (
    ((written - root) & ~rootFlags) !== 0n ||
    [0, top.count / 2, (3 * top.count) / 4, top.count - 1].some(
      (index) => leads(written, index) && !leads(root, index),
    )
  );
}

export const unalignedRoot: Rule = {
  name: 'unaligned-root',
  summary: 'a root register with low bits that the CPU does not take as part of the address',
  example: [...X86_32, 'set cr3 0x5020', 'poke32 0x5020 0x2003'],
  find: ({ trees, machine: { memory } }) =>
    trees
      .filter((tree) => isUnaligned(tree, memory))
      .map(({ unalignedRoot: written = 0n, root, register, levels: [top] }) => ({
        severity: 'error',
        message: `${register.toUpperCase()} holds ${hex(written)}, but the CPU reads the ${top?.title} at ${hex(root)}; if the table starts at the former, every entry is at the wrong index`,
        blame: [register],
        reason: 'unaligned-root',
        remedy: `align the table, for example with __attribute__((aligned(${Math.max(4096, top ? tableSize(top) : 0)})))`,
      })),
};
