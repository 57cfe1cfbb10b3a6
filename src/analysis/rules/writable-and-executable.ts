import { SV39 } from '../../arch/common/rule-examples.ts';
import { type Finding, findingFor, makersOf, type Rule, type Sighting } from '../../arch/contract/rule.ts';
import { withoutRight } from '../../arch/radix/causes.ts';
import type { Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import { allows, EXECUTE, isExecutable, WRITE } from '../../core/rights.ts';

function isBoth({ entry: { decoded, level, value }, inherited, tree }: Sighting): boolean {
  if (decoded.kind !== 'leaf') return false;
  const rights = tree.effective?.(inherited & decoded.grants) ?? inherited & decoded.grants;
  // Where entries have no bit for it, as in 32-bit x86 paging, there is nothing to mend.
  return (
    allows(rights, WRITE) &&
    isExecutable(rights) &&
    level.codec.rightBits('leaf', level, value).some((bit) => bit.rights & EXECUTE)
  );
}

function described(name: string, { va }: { va: Va }): Omit<Finding, 'blame'> {
  const message = `${name} makes ${hex(va)} both writable and executable`;
  return { severity: 'warning', message, remedy: 'map code read-only and data no-execute' };
}

/** Where the bit that forbids execution is turned off, setting it would only make the page fault. */
function describedLeaf(name: string, first: Sighting): Omit<Finding, 'blame'> {
  const finding = described(name, first);
  const mended = first.entry.level.decode(withoutRight(first.entry, EXECUTE));
  const flaw =
    mended.kind === 'invalid' ? mended.flaws.find(({ reason }) => reason === 'feature-off') : undefined;
  const [control] = flaw?.registers ?? [];
  if (!control) return finding;
  return {
    severity: 'note',
    message: `${control.toUpperCase()} is clear, so no entry can forbid execution, and ${finding.message}`,
    remedy: `turn ${control.toUpperCase()} on first, with \`set ${control} 1\`; then ${finding.remedy}`,
  };
}

export const writableAndExecutable: Rule = {
  name: 'writable-and-executable',
  summary: 'a page that can be both written and executed, in a mode that could forbid it',
  example: [...SV39, 'entry 0x1000 0 0 V R W X A D'],
  find({ sightings, flat }) {
    const pages = flat?.hasExecuteBit
      ? flat.mappings.filter(({ rights }) => allows(rights, WRITE | EXECUTE))
      : [];
    return pages[0]
      ? [{ ...described('an entry', pages[0]), blame: makersOf(pages) }]
      : findingFor(sightings.filter(isBoth), describedLeaf);
  },
};
