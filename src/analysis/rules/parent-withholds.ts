import { X86_32 } from '../../arch/common/rule-examples.ts';
import {
  distinctEntries,
  type Finding,
  othersOf,
  type Rule,
  type Sighting,
} from '../../arch/contract/rule.ts';
import { bitState, bitsWithholding, entryAt } from '../../arch/radix/causes.ts';
import { denialOf } from '../../core/fault.ts';
import { counted, hex, listed } from '../../core/format.ts';
import { allows, KERNEL_EXECUTE, type Rights, USER, USER_EXECUTE, WRITE } from '../../core/rights.ts';

const ENTRIES_NAMED = 3;

/** Of the two execute rights, only the one of the page's owner counts. */
function loses({ entry: { decoded }, inherited }: Sighting, right: Rights): boolean {
  if (decoded.kind !== 'leaf' || inherited & right || !(decoded.grants & right)) return false;
  return right === USER || right === WRITE || allows(decoded.grants, USER) === (right === USER_EXECUTE);
}

function ancestors({ parent }: Sighting): Sighting[] {
  return parent ? [...ancestors(parent), parent] : [];
}

function findingOn(sightings: readonly Sighting[], rights: readonly Rights[]): Finding[] {
  const leaves = sightings.filter((sighting) => rights.some((right) => loses(sighting, right)));
  const [first] = leaves;
  if (!first) return [];
  const lost = (leaf: Sighting) => rights.find((right) => loses(leaf, right)) ?? 0;
  const guilty = distinctEntries(
    leaves.flatMap((leaf) =>
      ancestors(leaf).filter(({ entry }) => bitsWithholding(entry, lost(leaf)).length > 0),
    ),
  );
  const [state = ''] = guilty.flatMap((entry) => bitsWithholding(entry, lost(first)).map(bitState));
  const rest = guilty.length - ENTRIES_NAMED;
  const names = listed([
    ...guilty.slice(0, ENTRIES_NAMED).map(entryAt),
    ...(rest > 0 ? [`${rest} more`] : []),
  ]);
  const { reason, forbidden } = denialOf(lost(first));
  const pages = counted(distinctEntries(leaves).length + othersOf(leaves), 'page');
  return [
    {
      // Kernels do switch execution off for a whole branch on purpose.
      severity: reason === 'not-executable' ? 'note' : 'warning',
      message: `${names} ${guilty.length > 1 ? 'have' : 'has'} ${state}, which forbids ${forbidden} that the leaves below allow: ${pages}, from ${hex(first.va)}`,
      blame: guilty.map(({ pa }) => pa),
      reason,
      remedy:
        'a right must be granted at every level; let the upper entries allow all, and restrict in the leaves',
    },
  ];
}

export const parentWithholds: Rule = {
  name: 'parent-withholds',
  summary: 'an upper entry that takes away a right which the leaves under it grant',
  example: [...X86_32, 'entry 0x2000 0 0x5000 P W U'],
  find({ sightings }) {
    const limited = sightings.filter(
      ({ entry: { decoded }, inherited }) => decoded.kind === 'leaf' && decoded.grants & ~inherited,
    );
    return [[USER], [WRITE], [KERNEL_EXECUTE, USER_EXECUTE]].flatMap((rights) => findingOn(limited, rights));
  },
};
