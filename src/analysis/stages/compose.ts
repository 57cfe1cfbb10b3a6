// A guest's address space through both stages, as a list of pages.
import type { Machine } from '../../arch/machine.ts';
import { combinedRights } from '../../arch/radix/combined.ts';
import { type Pa, type Range, rangeOf } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { ALL_RIGHTS } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import type { Mapping } from '../../core/translation.ts';
import { type Explored, explore } from '../address-space.ts';
import { countLeaves, leafBatches } from '../leaves.ts';
import type { Work } from '../work.ts';
import { through } from './guest-memory.ts';
import { nestingOf } from './nesting.ts';
import { guestOf, requireFewLeaves } from './views.ts';

const WHOLE_SPACE: Mapping = { va: 0n, pa: 0n, size: bit(64), rights: ALL_RIGHTS };

const tablesOf = ({ graphs }: Explored): Range[] =>
  graphs.flatMap((graph) => graph.ownTables().map(({ pa, level }) => rangeOf(pa, tableSize(level))));

const requireFew = (count: number) =>
  requireFewLeaves(count, 'the guest maps', 'look at one stage, with stage=1 or stage=2');

/** As `explore`, but through both stages where there are two. `root` is then the guest's. */
export function* exploreWhole(machine: Machine, root?: Pa): Work<Explored> {
  const nested = nestingOf(machine);
  if (!nested) return yield* explore(machine, root);
  const { view, hostTables, hostPages } = yield* guestOf(machine);
  const own = yield* view.onHost(explore(view, root));
  requireFew(countLeaves(own, undefined));
  const isDirect = nested.first.paging.off && root === undefined;
  const flat: Mapping[] = [];
  let unbacked: Mapping | undefined;
  for (const batch of isDirect ? [[WHOLE_SPACE]] : leafBatches(own, {})) {
    for (const leaf of batch) {
      let backed = 0n;
      for (const part of through(hostPages, rangeOf(leaf.pa, leaf.size))) {
        const size = part.pageSize < leaf.size ? part.pageSize : leaf.size;
        const [rights, memoryType] = [
          combinedRights(leaf.rights, part.rights),
          leaf.memoryType ?? part.memoryType,
        ];
        requireFew(flat.length + Number((part.end - part.start) / size));
        for (let gpa = part.start; gpa < part.end; gpa += size)
          flat.push({
            va: leaf.va + gpa - leaf.pa,
            gpa,
            pa: part.pa + gpa - part.start,
            size,
            rights,
            memoryType,
          });
        backed += part.end - part.start;
      }
      if (backed < leaf.size && !isDirect) unbacked ??= leaf;
    }
    yield { pause: 'combining the stages' };
  }
  const tables = [...tablesOf(hostTables), ...view.hostRanges(tablesOf(own))];
  return { graphs: [], flat, nested: { stages: [own, hostTables], tables, unbacked } };
}
