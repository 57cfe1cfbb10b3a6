// Entries that hardware may have cached beside the TLB. Accesses here ignore those caches, as QEMU does.

import { SV39, X86_32 } from '../../arch/common/rule-examples.ts';
import type { Finding, Rule, Survey } from '../../arch/contract/rule.ts';
import { andLikewise } from '../../arch/contract/rule.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import { RadixMmu } from '../../arch/radix/mmu.ts';
import type { Outdated } from '../../arch/radix/walk-cache.ts';
import { hex } from '../../core/format.ts';

/** One finding for the outdated entries of a kind, but for those that a stale TLB entry already stands for. */
function findingOn(
  { machine, walkOf }: Survey,
  isOfKind: (entry: EntryRead) => boolean,
  describe: (first: Outdated, invalidation: string) => Pick<Finding, 'message' | 'remedy'>,
): Finding[] {
  const { mmu } = machine;
  if (!(mmu instanceof RadixMmu)) return [];
  const { walkCache, paging }: RadixMmu = mmu;
  const reported = machine.staleEntries().flatMap(({ changed }) => changed.map(({ pa }) => pa));
  // Entries that are held in registers have a rule of their own.
  const isHeld = ({ level }: EntryRead) =>
    paging.trees.some(({ held, levels }) => held && levels[0]?.height === level.height);
  const outdated = walkCache
    .outdated(walkOf)
    .filter(({ before }) => isOfKind(before) && !isHeld(before) && !reported.includes(before.pa));
  const [first] = outdated;
  if (!first) return [];
  const blame = [...new Set(outdated.map(({ before }) => before.pa))];
  const forParents =
    first.now.kind === 'table' || isPointer(first.before) ? paging.parentInvalidation : undefined;
  const { message, remedy } = describe(first, forParents ?? paging.invalidation(first.va));
  const others = andLikewise(blame.length - 1);
  return [{ severity: 'warning', message: message + others, blame, remedy, isOfOneCpu: true }];
}

const isPointer = ({ decoded }: EntryRead) => decoded.kind === 'table';

export const staleParent: Rule = {
  name: 'stale-parent',
  summary: 'an upper entry that walks have used, changed with no invalidation since',
  example: [...X86_32, 'read 0', 'entry 0x1000 0 0x3000 P W'],
  find: (survey) =>
    findingOn(survey, isPointer, ({ before }, invalidation) => ({
      message: `${entryAt(before)} has changed with no invalidation since, so a real CPU may still have it cached, and walk the ${before.level.below?.title} at ${hex('pa' in before.decoded ? before.decoded.pa : 0n)} as before`,
      remedy: `invalidate after the change, and before the old table is freed: \`${invalidation}\``,
    })),
};

export const unfencedMapping: Rule = {
  name: 'unfenced-mapping',
  summary:
    'an entry that a walk found invalid, made valid with no fence since, on a machine that may cache invalid entries',
  example: [...SV39, 'read 0', 'entry 0x1000 0 0 V R A'],
  find: (survey) =>
    findingOn(
      survey,
      (entry) => !isPointer(entry),
      ({ before }, invalidation) => ({
        message: `${entryAt(before)} was made valid with no fence since, so a real CPU that has cached the invalid entry faults again`,
        remedy: `\`${invalidation}\` after the change`,
      }),
    ),
};
