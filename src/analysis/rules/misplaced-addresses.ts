import { SV39, X86_32 } from '../../arch/common/rule-examples.ts';
import type { MachineView } from '../../arch/contract/machine-view.ts';
import { findingFor, type Rule, type Sighting } from '../../arch/contract/rule.ts';
import { hex } from '../../core/format.ts';
import { grouped } from '../grouped.ts';
import { type Misplaced, misplacedIn, misplacedRoot } from '../misplaced-address.ts';

function misplacedRule(
  rule: Omit<Rule, 'find'>,
  kind: Misplaced['kind'],
  seems: (guess: Misplaced) => string,
  remedy: (guess: Misplaced) => string,
): Rule {
  return {
    ...rule,
    *find({ machine, trees, sightings }) {
      const shared = (guess: Misplaced) => ({ remedy: remedy(guess), isInsight: true, isGuess: true });
      for (const tree of trees) {
        const guess = misplacedRoot(machine, tree);
        if (guess?.kind !== kind) continue;
        const message = `${tree.register.toUpperCase()} points outside memory: it seems to hold ${seems(guess)}`;
        // That there is no memory at the root is no guess, unless the image may merely lack it.
        yield {
          severity: 'error',
          message,
          blame: [tree.register],
          ...shared(guess),
          isGuess: machine.hasPartialMemory,
        };
      }
      const suspects = sightings.flatMap((sighting) => {
        const guess = misplacedIn(machine, sighting.entry);
        return guess?.kind === kind && !isMeant(machine, sighting, guess) ? { sighting, guess } : [];
      });
      for (const group of grouped(suspects, ({ sighting }) => sighting.entry.decoded.kind === 'leaf')) {
        const { guess, sighting } = group[0];
        const isLeaf = sighting.entry.decoded.kind === 'leaf';
        const sharing = group.map((suspect) => suspect.sighting);
        yield* findingFor(sharing, (name) => ({
          severity: isLeaf ? 'warning' : 'error',
          message: `${name} seems to hold ${seems(guess)}`,
          ...shared(guess),
        }));
      }
    },
  };
}

const isIdentity = ({ entry: { decoded }, va }: Sighting) =>
  decoded.kind === 'leaf' && decoded.pa === BigInt(va);
/** Just below where 32-bit kernels start, and far above the RAM of a machine that has none at their addresses. */
const BELOW_KERNELS = 0x7fff_f000n;
function isMeant({ mmu }: MachineView, sighting: Sighting, { kind, written }: Misplaced): boolean {
  if (!isIdentity(sighting)) return false;
  // A map of all 4 GiB one to one passes through a kernel's usual addresses, and means nothing by it.
  return (
    kind === 'unshifted' ||
    (written === BigInt(sighting.va) && mmu.tables.probe(BELOW_KERNELS) === BELOW_KERNELS)
  );
}

export const MISPLACED_ADDRESS_RULES: readonly Rule[] = [
  misplacedRule(
    {
      name: 'virtual-address',
      summary: 'an entry or a root that seems to hold a virtual address (a guess)',
      example: [...X86_32, 'entry 0x1000 768 0xc0002000 P W'],
    },
    'virtual',
    ({ written }) => `the virtual address ${hex(written)}`,
    ({ pa }) => `store the physical address${pa === undefined ? '' : `, probably ${hex(pa)}`}`,
  ),
  misplacedRule(
    {
      name: 'unshifted-address',
      summary: 'an entry or a root that seems to hold an address where a frame number belongs (a guess)',
      example: [...SV39, 'poke64 0x1000 0x4000001'],
    },
    'unshifted',
    ({ written }) => `the address ${hex(written)} itself, where its frame number belongs`,
    () => 'shift the address right by 12; in an entry, the result then starts at bit 10',
  ),
];
