// The entries that the hardware rejects. The decoders find them; these rules only sort them.

import { SV39, X86_64 } from '../../arch/common/rule-examples.ts';
import { findingFor, type Rule } from '../../arch/contract/rule.ts';
import type { Reason } from '../../core/fault.ts';
import { grouped } from '../grouped.ts';
import { misplacedIn } from '../misplaced-address.ts';

function flawRule(rule: Omit<Rule, 'find'>, reasons: readonly Reason[], remedy: string): Rule {
  return {
    ...rule,
    find({ machine, sightings }) {
      const flawed = sightings.flatMap((sighting) => {
        const { decoded } = sighting.entry;
        const flaws =
          decoded.kind === 'invalid' ? decoded.flaws : decoded.kind === 'table' && decoded.tolerated;
        if (!flaws || misplacedIn(machine, sighting.entry)) return [];
        return flaws.filter(({ reason }) => reasons.includes(reason)).map((flaw) => ({ sighting, flaw }));
      });
      // The same mistake in many entries differs only in its numbers.
      return grouped(flawed, ({ flaw }) => flaw.text.replace(/0x[\da-f]+|bits? \d[\d:, and]*/g, '')).flatMap(
        (group) => {
          const { text, reason, registers } = group[0].flaw;
          const sharing = group.map(({ sighting }) => sighting);
          return findingFor(sharing, (name) => ({
            severity: 'error',
            message: `${name} ${text}`,
            reason,
            registers,
            remedy,
          }));
        },
      );
    },
  };
}

export const FLAWED_ENTRY_RULES: readonly Rule[] = [
  flawRule(
    {
      name: 'reserved-bits',
      summary: 'an entry with bits that must be zero',
      example: [...X86_64, 'poke64 0x2000 0x8000000003003'],
    },
    ['reserved-bit', 'root-load'],
    'clear those bits; a sign extension or an uninitialised field often sets them',
  ),
  flawRule(
    {
      name: 'feature-off',
      summary: 'an entry that needs a feature which is off: NX without NXE, 1 GiB pages, a wider IPS',
      example: [...X86_64, 'entry 0x2000 0 0x3000 P NX', 'set efer.nxe 0'],
    },
    ['feature-off', 'address-too-wide'],
    'turn the feature on, on every CPU, before the tables are used; or do without it',
  ),
  flawRule(
    {
      name: 'misaligned-page',
      summary: 'a large page whose frame is not aligned to its size',
      example: [...SV39, 'entry 0x1000 0 0x80000 V R A'],
    },
    ['misaligned-page'],
    'align the frame, or map it with smaller pages; if it should point at a table, clear what marks it as a page',
  ),
  flawRule(
    {
      name: 'malformed-entry',
      summary: 'a combination of type or permission bits that does not exist',
      example: [...SV39, 'entry 0x1000 0 0 V W A D'],
    },
    ['malformed-entry'],
    "correct the entry's low bits",
  ),
];
