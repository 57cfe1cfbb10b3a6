import { X86_32 } from '../../arch/common/rule-examples.ts';
import { findingFor, type Rule } from '../../arch/contract/rule.ts';
import { hex } from '../../core/format.ts';
import { misplacedIn, misplacedRoot } from '../misplaced-address.ts';
import { unexplainedTables } from './guest-tables.ts';

const ABSENT = {
  severity: 'warning',
  where: 'which this partial image lacks',
  remedy: 'load that memory too; until then, what is under the table is unchecked',
} as const;
const OUTSIDE = {
  severity: 'error',
  where: 'where there is no memory',
  remedy: 'check that the address is physical, and how it is shifted into place',
} as const;

const UNUSED = { severity: 'warning', remedy: 'if that half is not in use, turn its walks off' } as const;

export const tableOutsideMemory: Rule = {
  name: 'table-outside-memory',
  summary: 'a root or an entry that points at a table where there is no memory',
  example: [...X86_32, 'entry 0x1000 1 0x8080000 P W'],
  *find(survey) {
    const { machine, trees, flat } = survey;
    const { where, ...verdict } = machine.hasPartialMemory ? ABSENT : OUTSIDE;
    const start = flat?.table?.ranges[0]?.start;
    if (flat?.table && start !== undefined && !machine.memory.holds(start, 1)) {
      const { register, title } = flat.table;
      const message = `${register.toUpperCase()} puts the ${title} at ${hex(start)}, ${where}`;
      yield { ...verdict, reason: 'outside-memory', message, blame: [register] };
    }
    const missing = unexplainedTables(survey).filter(({ state }) => state === 'missing');
    for (const { pa, title, tree } of missing.filter(
      ({ parent, tree }) => !parent && !misplacedRoot(machine, tree),
    )) {
      const message = `${tree.register.toUpperCase()} puts the ${title} at ${hex(pa)}, ${where}`;
      // One of two roots may be left at zero by a kernel that never uses its half.
      const unused = pa === 0n && trees.length > 1 ? UNUSED : {};
      yield { ...verdict, ...unused, reason: 'outside-memory', message, blame: [tree.register] };
    }
    const parents = missing.flatMap(({ parent }) =>
      parent && !misplacedIn(machine, parent.entry) ? parent : [],
    );
    yield* findingFor(parents, (name, { entry: { value, level } }) => ({
      ...verdict,
      reason: 'outside-memory',
      message: `${name} puts a ${level.below?.title} at ${hex(level.explain(value).target ?? 0n)}, ${where}`,
    }));
  },
};
