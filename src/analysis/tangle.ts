// Data that is full of pointers, read as tables, leads back into itself at every level and implies billions of pages.
import type { Level } from '../arch/radix/level.ts';
import type { Pa } from '../core/address.ts';
import type { LastLevelTable } from './last-level.ts';

interface Table {
  readonly pa: Pa;
  readonly level: Level;
  readonly missing: boolean;
}

/** A self-map turns back from one table, or four under PAE, and so does a window on another address space. */
const MOST_TABLES_THAT_TURN_BACK = 32;

const LAST_TABLES_SAMPLED = 128;
/** Random bits in a table that was never cleared meet fewer tables than this by chance. */
const FEWEST_TABLES_MET = 3;

export const TANGLED_TABLES = 'tangled-tables';
export const TANGLE = `over ${MOST_TABLES_THAT_TURN_BACK} tables point back at tables of their own level or above, as no kernel's do`;
export const TANGLE_REMEDY = 'the root is probably garbage; `roots` lists likely ones';

/** A filter may pass nothing in all the millions of entries that a tangle has. */
export const ENTRIES_OF_A_TANGLE = 100_000;

/** A tangle has been read for as long as its allowance lets. */
export class AllowanceSpent extends Error {}

/** Is shown the tables a level at a time, from the root down. */
export class TangleWatch {
  private readonly firstRoles = new Map<Pa, Level>();
  private turningBack = 0;

  constructor({ pa, level }: Table) {
    this.firstRoles.set(pa, level);
  }

  isTangledWith(table: Table, entries: readonly { readonly child: Table | undefined }[]): boolean {
    const { firstRoles } = this;
    // What lies behind a turn has turned back already.
    if (firstRoles.get(table.pa) !== table.level) return false;
    let turnsBack = false;
    for (const { child } of entries) {
      if (!child || child.missing) continue;
      const role = firstRoles.get(child.pa);
      if (role) turnsBack ||= role !== child.level;
      else firstRoles.set(child.pa, child.level);
    }
    return turnsBack && ++this.turningBack > MOST_TABLES_THAT_TURN_BACK;
  }

  /** A tree of two levels has too few tables above the last, so its garbage shows in pages that are tables. */
  isTangledByPages<Node extends Table>(
    tables: readonly Node[],
    read: (table: Node) => LastLevelTable,
  ): boolean {
    const own = tables.filter(({ pa, level, missing }) => !missing && this.firstRoles.get(pa) === level);
    const [first] = own;
    if (!first || own.length <= MOST_TABLES_THAT_TURN_BACK) return false;
    const span = Number(first.level.span);
    const frames = new Set([...this.firstRoles.keys()].map((pa) => Number(pa) - (Number(pa) % span)));
    const turning = own
      .slice(0, LAST_TABLES_SAMPLED)
      .filter((table) => read(table).strayFramesAmong(frames).size >= FEWEST_TABLES_MET);
    return turning.length > MOST_TABLES_THAT_TURN_BACK;
  }
}
