import { findingFor, type Rule } from '../../arch/rule.ts';
import { X86_32 } from '../../arch/rule-examples.ts';
import { hex } from '../../core/format.ts';
import { virtualIn, virtualRoot } from './virtual-address.ts';

export const tableOutsideMemory: Rule = {
  name: 'table-outside-memory',
  summary: 'a root or an entry that points at a table where there is no memory',
  example: [...X86_32, 'entry 0x1000 1 0x8080000 P W'],
  *find({ machine, tables }) {
    const { memory } = machine;
    const where =
      memory.backing.sources.length > 0 ? 'which is not in this image' : 'where there is no memory';
    const common = { severity: 'error', reason: 'outside-memory' } as const;
    const missing = tables.filter(({ state }) => state === 'missing');
    for (const { pa, title, tree } of missing.filter(
      ({ parent, tree }) => !parent && !virtualRoot(machine, tree),
    )) {
      const unshifted = pa >> 24n !== 0n && memory.holds(pa >> 12n, 1) && tree.registerValueFor(pa) !== pa;
      const remedy = unshifted
        ? 'it takes a frame number, so you may have left out a shift right by 12'
        : "give the table's physical address";
      yield {
        ...common,
        message: `${tree.register.toUpperCase()} puts the ${title} at ${hex(pa)}, ${where}`,
        blame: [tree.register],
        remedy,
      };
    }
    const parents = missing.flatMap(({ parent }) => (parent && !virtualIn(machine, parent) ? parent : []));
    yield* findingFor(parents, (name, { entry: { value, level } }) => {
      const { target = 0n } = level.explain(value);
      const unshifted = memory.holds(value & ~0xfffn, 1);
      const remedy = unshifted
        ? 'the frame number starts at bit 10, so you may have left out a shift right by 2'
        : 'check how the address is shifted into the entry, and that it is physical';
      return {
        ...common,
        message: `${name} puts a ${level.below?.title} at ${hex(target)}, ${where}`,
        remedy,
      };
    });
  },
};
