// A guest's address space through both stages, as a list of pages.

import type { Machine } from '../../arch/machine.ts';
import { combinedRights } from '../../arch/radix/combined.ts';
import { type Pa, rangeOf, type Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { ALL_RIGHTS, type Rights } from '../../core/rights.ts';
import type { Mapping } from '../../core/translation.ts';
import { type Explored, explore, tableRanges } from '../address-space.ts';
import { leafBatches } from '../leaves.ts';
import type { Work } from '../work.ts';
import { through } from './guest-memory.ts';
import { nestingOf } from './nesting.ts';
import { TableAccess } from './table-access.ts';
import { guestOf, requireFewLeaves, requireListable } from './views.ts';

const WHOLE_SPACE: Mapping = { va: 0n, pa: 0n, size: bit(64), rights: ALL_RIGHTS };

const TOO_MANY = ['the guest', 'look at one stage, with stage=1 or stage=2'] as const;

type Batch = [leaves: readonly Mapping[], limitAt?: ((va: Va) => Rights) | undefined];

/** The guest's leaves, and what the second stage's hold on their tables leaves of their rights. */
function* guestBatches({ graphs }: Explored, access: TableAccess): Iterable<Batch> {
  for (const graph of graphs) {
    const limitAt = access.limitsIn(graph);
    for (const leaves of leafBatches({ graphs: [graph], flat: [] }, {})) yield [leaves, limitAt];
  }
}

/** As `explore`, but through both stages where there are two. `root` is then the guest's. */
export function* exploreWhole(machine: Machine, root?: Pa): Work<Explored> {
  const nested = nestingOf(machine);
  if (!nested) return yield* explore(machine, root);
  const { view, hostTables, hostPages } = yield* guestOf(machine);
  const own = yield* view.onHost(explore(view, root));
  requireListable(own, ...TOO_MANY);
  const isDirect = nested.first.paging.off && root === undefined;
  const flat: Mapping[] = [];
  let unbacked: Pick<Mapping, 'va' | 'pa'> | undefined;
  let hindered: Va | undefined;
  const batches: Iterable<Batch> = isDirect ? [[[WHOLE_SPACE]]] : guestBatches(own, new TableAccess(nested));
  for (const [leaves, limitAt] of batches) {
    for (const leaf of leaves) {
      const limit = limitAt?.(leaf.va) ?? ALL_RIGHTS;
      // From the start of the leaf, up to the first gap.
      let backed = 0n;
      for (const part of through(hostPages, rangeOf(leaf.pa, leaf.size))) {
        const size = part.pageSize < leaf.size ? part.pageSize : leaf.size;
        const granted = combinedRights(leaf.rights, part.rights);
        const [rights, memoryType] = [granted & limit, leaf.memoryType ?? part.memoryType];
        if (rights !== granted) hindered ??= leaf.va + part.start - leaf.pa;
        requireFewLeaves(flat.length + Number((part.end - part.start) / size), ...TOO_MANY);
        for (let gpa = part.start; gpa < part.end; gpa += size)
          flat.push({
            va: leaf.va + gpa - leaf.pa,
            gpa,
            pa: part.pa + gpa - part.start,
            size,
            rights,
            memoryType,
          });
        if (part.start === leaf.pa + backed) backed += part.end - part.start;
      }
      if (backed < leaf.size && !isDirect) unbacked ??= { va: leaf.va + backed, pa: leaf.pa + backed };
    }
    yield { pause: 'combining the stages' };
  }
  const tables = [...tableRanges(hostTables), ...view.hostRanges(tableRanges(own))];
  const { title } = view.second;
  return { graphs: [], flat, nested: { stages: [own, hostTables], tables, title, unbacked, hindered } };
}
