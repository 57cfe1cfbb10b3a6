import { X86_32 } from '../../arch/common/rule-examples.ts';
import {
  type Finding,
  type FlatSurvey,
  findingFor,
  makersOf,
  type Rule,
  type Sighting,
} from '../../arch/contract/rule.ts';
import { mergeRanges, partsWithin, rangeOf } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { allows, READ, type Rights, USER, WRITE } from '../../core/rights.ts';
import { grouped } from '../grouped.ts';

function exposed(writable: boolean) {
  return writable
    ? ({ severity: 'error', harm: 'rewrite the page tables, and so map any memory' } as const)
    : ({ severity: 'warning', harm: 'read the page tables' } as const);
}

/** Through a recursive entry, that same entry also serves as the leaf. */
function windowRights({ entry: { decoded, value }, inherited, tree }: Sighting): Rights {
  const asLeaf = tree.levels.at(-1)?.decode(value);
  return 'grants' in decoded && asLeaf?.kind === 'leaf' ? inherited & decoded.grants & asLeaf.grants : 0;
}

export const userSelfMap: Rule = {
  name: 'user-self-map',
  summary: 'a recursive entry that user mode may go through',
  example: [...X86_32, 'entry 0x1000 1023 0x1000 P W U'],
  find: ({ sightings }) =>
    findingFor(
      sightings.filter((sighting) => sighting.turnsBack && allows(windowRights(sighting), USER)),
      (name, first) => {
        const writable = allows(windowRights(first), WRITE);
        const { harm } = exposed(writable);
        return {
          // An exokernel shows its tables to user code on purpose.
          severity: writable ? 'error' : 'note',
          message: `${name}, the recursive entry, allows user access, so user code can ${harm}`,
          remedy: `make the recursive entry supervisor-only${writable ? '' : ', unless that is meant'}`,
        };
      },
    ),
};

const KEEP_APART = 'keep the frames of tables out of user mappings';

function flatAliases({ table, mappings }: FlatSurvey): Finding[] {
  const frames = mergeRanges(table?.ranges ?? []);
  const aliases = mappings.filter(
    ({ pa, size, rights }) =>
      allows(rights, USER | READ) && partsWithin(frames, rangeOf(pa, size)).length > 0,
  );
  return grouped(aliases, ({ rights }) => allows(rights, WRITE)).map((group) => {
    const { severity, harm } = exposed(allows(group[0].rights, WRITE));
    const message = `the user mapping at ${hex(group[0].va)} reaches the ${table?.title}, so user code can ${harm}`;
    return { severity, message, blame: makersOf(group), remedy: KEEP_APART };
  });
}

export const userReachesTables: Rule = {
  name: 'user-reaches-tables',
  summary: 'a user page whose frame holds a page table',
  example: [...X86_32, 'entry 0x1000 0 0x2000 P W U', 'entry 0x2000 5 0x1000 P W U'],
  find({ sightings, tables, flat }) {
    if (flat) return flatAliases(flat);
    const frames = mergeRanges(
      tables.filter(({ state }) => state !== 'missing').map(({ pa, size }) => rangeOf(pa, size)),
    );
    const aliases = sightings.flatMap((sighting) => {
      const { decoded, level } = sighting.entry;
      if (decoded.kind !== 'leaf' || !allows(sighting.inherited & decoded.grants, USER)) return [];
      const [table] = partsWithin(frames, rangeOf(decoded.pa, level.span));
      const writable = allows(sighting.inherited & decoded.grants, WRITE);
      return table ? { sighting, writable, pa: table.start, va: sighting.va + table.start - decoded.pa } : [];
    });
    return grouped(aliases, ({ writable }) => writable).flatMap((group) => {
      const { writable, pa, va } = group[0];
      const { severity, harm } = exposed(writable);
      return findingFor(
        group.map(({ sighting }) => sighting),
        (name) => ({
          severity,
          message: `${name} maps the table at ${hex(pa)} for user mode, at ${hex(va)}, so user code can ${harm}`,
          remedy: KEEP_APART,
        }),
      );
    });
  },
};
