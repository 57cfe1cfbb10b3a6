import { X86_32 } from '../../arch/common/rule-examples.ts';
import type { Rule } from '../../arch/contract/rule.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import { hex } from '../../core/format.ts';
import { fillerOf, isWild } from '../leftover.ts';

export const leftoverData: Rule = {
  name: 'leftover-data',
  summary: 'a table that looks like data: it was never cleared, or is not a table at all (a guess)',
  example: [
    ...X86_32,
    'poke32 0x2000 0x6c6c6548 0x77202c6f 0x646c726f 0x6f4e2021 0x20612074 0x6c626174 0x21212165',
  ],
  *find({ tables, machine: { memory } }) {
    for (const table of tables.filter(({ state }) => state === 'leftover')) {
      const { pa, title, parent, tree, entries } = table;
      const wild = entries.filter((entry) => isWild(entry, memory));
      const owner = parent ? entryAt(parent.entry) : tree.register.toUpperCase();
      const filler = fillerOf(entries);
      const evidence =
        wild.length > 0
          ? `${wild.length} of its ${entries.length} entries are malformed or lead outside memory`
          : filler
            ? `it is filled with ${hex(filler.value)}`
            : 'the flags of its entries follow no pattern';
      yield {
        severity: wild.some(({ decoded }) => decoded.kind !== 'leaf') ? 'error' : 'warning',
        message: `the ${title} at ${hex(pa)}, which ${owner} points at, looks like leftover data: ${evidence}`,
        blame: [parent?.entry.pa ?? tree.register, ...wild.map((entry) => entry.pa)],
        remedy: 'zero a table when you allocate it, and check that this is the frame you meant',
        isInsight: true,
        isGuess: true,
      };
    }
  },
};
