import type { Rule } from '../../arch/rule.ts';
import { X86_32 } from '../../arch/rule-examples.ts';
import { hex } from '../../core/format.ts';

export const unalignedRoot: Rule = {
  name: 'unaligned-root',
  summary: 'a root register with low bits that the CPU does not take as part of the address',
  example: [...X86_32, 'set cr3 0x5020', 'poke32 0x5020 0x2003'],
  find: ({ trees, machine: { memory } }) =>
    trees.flatMap(({ unalignedRoot: written, root, register, levels: [top] }) => {
      if (written === undefined || !top) return [];
      const leads = (pa: bigint) => 'pa' in top.decode(memory.read(pa, top.entrySize) ?? 0n);
      const startsThere = leads(written) && !leads(root);
      const verdict = startsThere
        ? 'so every entry is at the wrong index'
        : 'which is wrong if the table starts at the former, and harmless if the low bits are meant as flags';
      return {
        severity: startsThere ? 'error' : 'warning',
        message: `${register.toUpperCase()} holds ${hex(written)}, but the CPU reads the ${top.title} at ${hex(root)}, ${verdict}`,
        blame: [register],
        reason: 'unaligned-root',
        remedy: 'align the table, for example with __attribute__((aligned(4096)))',
      };
    }),
};
