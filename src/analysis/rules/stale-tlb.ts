import { X86_32 } from '../../arch/common/rule-examples.ts';
import type { Rule } from '../../arch/contract/rule.ts';
import { andLikewise } from '../../arch/contract/rule.ts';
import { grouped } from '../grouped.ts';
import { staleCause } from '../stale-cause.ts';

export const staleTlb: Rule = {
  name: 'stale-tlb',
  summary: 'a TLB entry that no longer agrees with the tables',
  example: [...X86_32, 'entry 0x2000 0 0x5000 P', 'read 0', 'entry 0x2000 0 0x6000 P'],
  find: ({ machine }) =>
    grouped(machine.staleEntries(), ({ changed, register }) => changed[0]?.pa ?? register).map((group) => {
      const [first, ...rest] = group;
      const others = andLikewise(rest.length, 'TLB');
      return {
        severity: 'error',
        isOfOneCpu: true,
        message: staleCause(first).text + others,
        blame: [...new Set(group.flatMap((stale) => staleCause(stale).culprits))],
        remedy:
          rest.length > 0
            ? 'invalidate each of those pages after the change, or `flush`'
            : `\`${first.invalidation}\` after the change`,
      };
    }),
};
