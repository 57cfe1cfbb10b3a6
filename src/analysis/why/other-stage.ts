// An access that one stage stops, for a mistake in the other.
import type { Machine } from '../../arch/machine.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import { type AccessResult, causesOf } from '../../core/access.ts';
import { alignDown } from '../../core/address.ts';
import { type Change, poke, set } from '../../core/fault.ts';
import { hex } from '../../core/format.ts';
import { misplacedIn, misplacedRoot } from '../misplaced-address.ts';
import { frameBetween, hostAddressText, meantForHostAddress, sentOutsideMemory } from '../stages/mix-ups.ts';
import { guestPlaces } from '../stages/nesting.ts';
import { type StageView, secondStageView } from '../stages/views.ts';
import type { Judgement } from './failure.ts';
import { reframed } from './meant-addresses.ts';
import { type Reading, WEIGHT } from './reading.ts';
import { tryRemedy } from './remedy.ts';

const untagged = ({ nested }: StageView, { va, request }: AccessResult) =>
  nested.first.paging.untagged(va, request.kind);

/** The guest's last entry that the walk read, by its guest-physical address, or else the root. */
function lastHolder(view: StageView, result: AccessResult) {
  const va = untagged(view, result);
  const place = guestPlaces(view.nested, va).findLast(({ entry }) => entry);
  const entry = place?.entry && { ...place.entry, pa: place.gpa };
  return { tree: view.nested.first.paging.treeFor(va), entry, atHost: place?.entry };
}

/** The guest's own memory shows which table was meant, as it would with one stage. */
export function hasMisplacedTable(view: StageView, result: AccessResult): boolean {
  const { tree, entry } = lastHolder(view, result);
  return Boolean(entry ? misplacedIn(view, entry) : misplacedRoot(view, tree));
}

/** The second stage does not map an address, because the guest has written the host's. */
export function hostAddressInGuest(
  machine: Machine,
  view: StageView,
  result: AccessResult,
): Judgement | undefined {
  if (view.nested.first.paging.off) return undefined;
  const { tree, entry, atHost } = lastHolder(view, result);
  const written = entry ? ('pa' in entry.decoded ? entry.decoded.pa : undefined) : tree.root;
  const table = entry ? (entry.decoded.kind === 'table' ? entry.level.below : undefined) : tree.levels[0];
  const meant = written === undefined ? undefined : meantForHostAddress(view, written, table);
  if (written === undefined || meant === undefined) return undefined;
  const value = entry ? reframed(view, entry, meant) : tree.registerValueFor(meant);
  if (value === undefined || (entry && !table && meant % entry.level.span !== 0n)) return undefined;
  const holder = entry ? view.inGuestTerms(entryAt(entry)) : tree.register.toUpperCase();
  const reading: Reading = {
    verdict: entry ? 'tables' : 'register',
    text: hostAddressText(holder, written, meant),
    weight: WEIGHT.strong,
    blame: [atHost?.pa ?? tree.register],
  };
  const change = atHost ? poke(atHost, value) : set(tree.register, value);
  return { reading, remedy: tryRemedy(machine, result.request, [change]) };
}

/** The guest's walk fails in a table that is not the guest's: the second stage has its page out of line, and the frame in line would serve, or has it outside memory. */
export function tableInWrongFrame(
  machine: Machine,
  view: StageView,
  result: AccessResult,
): Judgement | undefined {
  const { nested } = view;
  const { second } = nested;
  if (causesOf(result.ending).length === 0) return undefined;
  const places = guestPlaces(nested, untagged(view, result));
  for (const { level, gpa } of places) {
    const [page, frame] = [second.lookUp(BigInt(gpa)), frameBetween(nested, gpa)];
    const leaf = page && second.pathOf(page).at(-1);
    if (!leaf || leaf.level.below || frame === undefined || frame === page.pa) continue;
    const value = reframed(secondStageView(machine), leaf, frame);
    const changes: Change[] = value === undefined ? [] : [poke(leaf, value)];
    const remedy = tryRemedy(machine, result.request, changes);
    if (changes.length === 0 || remedy.pa === undefined) continue;
    const text =
      `${entryAt(leaf)} sends the guest's ${level.title}, at guest-physical ${hex(alignDown(gpa, page.size))}, to host-physical ` +
      `${hex(page.pa)}; the pages beside it imply ${hex(frame)}, which holds a table that maps this address`;
    return { reading: { verdict: 'tables', text, weight: WEIGHT.strong, blame: [leaf.pa] }, remedy };
  }
  const last = places.at(-1);
  const lost = last && !hasMisplacedTable(view, result) ? sentOutsideMemory(view, last.gpa) : undefined;
  return (
    lost && { reading: { verdict: 'tables', text: lost.text, weight: WEIGHT.strong, blame: lost.culprits } }
  );
}
