import type { MachineView } from '../arch/contract/machine-view.ts';
import type { Sighting } from '../arch/contract/rule.ts';
import { frameFieldOf } from '../arch/radix/frame-field.ts';
import { firstEndingAfter, type Range } from '../core/address.ts';
import { allows, USER } from '../core/rights.ts';
import { misplacedIn } from './misplaced-address.ts';

/** This many of a kind are kept, until there are `PLENTY` in all. After that one is. */
const KEPT_OF_A_KIND = 1024;
const PLENTY = 10_000;
/** Only garbage has more kinds. */
const MAX_KINDS = 40_000;

export type Sample = Sighting & { others: number };

/** The sightings of a survey. Of those that no rule can tell apart, the first are kept and the rest are counted. */
export class Sightings {
  readonly kept: Sample[] = [];
  /** Entries that were neither kept nor counted with one that was. */
  unchecked = 0;
  private readonly kinds = new Map<string, { count: number; last: Sample }>();

  constructor(
    private readonly machine: MachineView,
    /** The memory that holds tables, ascending. */
    private readonly tableFrames: readonly Range[],
  ) {}

  /** Adds `count` sightings that are all of one kind. `sightingAt` is asked only for those that are kept. */
  add(count: number, sightingAt: (position: number) => Sample): void {
    const first = sightingAt(0);
    const key = this.kindOf(first);
    let kind = this.kinds.get(key);
    if (!kind && this.kinds.size >= MAX_KINDS) {
      this.unchecked += count;
      return;
    }
    if (!kind) {
      kind = { count: 0, last: first };
      this.kinds.set(key, kind);
    }
    const room = (this.kept.length < PLENTY ? KEPT_OF_A_KIND : 1) - kind.count;
    const taken = Math.max(0, Math.min(count, room));
    for (let position = 0; position < taken; position++) {
      kind.last = position === 0 ? first : sightingAt(position);
      this.kept.push(kind.last);
    }
    kind.count += taken;
    kind.last.others += count - taken;
  }

  /** All that a rule may ask about an entry. A rule that asks something else of its frame must add that here. */
  private kindOf({ entry, tree, inherited, parent, turnsBack, va }: Sighting): string {
    const { decoded, level, value } = entry;
    const place = `${tree.register} ${level.height} ${inherited} ${misplacedIn(this.machine, entry)?.kind}`;
    if (decoded.kind === 'absent') return place;
    if (decoded.kind === 'invalid')
      return `${place} ${value & level.codec.chosenFlags} ${decoded.flaws.map(({ reason }) => reason)}`;
    const flags = `${place} ${value & ~frameFieldOf(level).mask} ${this.machine.memory.holds(decoded.pa, 1)}`;
    if (decoded.kind === 'table') return `${flags} ${turnsBack}`;
    const isAligned = level.codec.addressIn(value) % level.span === 0n;
    const table = this.tableFrames[firstEndingAfter(this.tableFrames, decoded.pa)];
    const exposesTable =
      allows(inherited & decoded.grants, USER) &&
      table !== undefined &&
      table.start < decoded.pa + level.span;
    const isDoubtful = !this.machine.memory.holds(decoded.pa, 1) && decoded.pa !== BigInt(va);
    const limitedBy = decoded.grants & ~inherited ? parent?.entry.pa : '';
    return `${flags} ${isAligned} ${exposesTable} ${isDoubtful} ${limitedBy}`;
  }
}
