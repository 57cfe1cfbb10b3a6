// Which of an entry's writes is to blame. The last is often innocent: a freed table is zeroed by its next owner.
import type { Machine } from '../../arch/machine.ts';
import { type EntryRead, tableBehind } from '../../arch/radix/entry.ts';
import type { AccessKind } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { allows, isExecutable, READ, USER, WRITE } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';

export interface Write {
  readonly target: Pa | string;
  readonly before: bigint;
  readonly after: bigint;
}

export interface Suspects {
  readonly entry: EntryRead;
  readonly parent: EntryRead | undefined;
  /** Entries of its table that are in use. */
  readonly neighbours: readonly Pa[];
  /** One of them that the running code depends on, and so is as old as the table's present use. */
  readonly anchor: Pa | undefined;
  readonly access: { readonly kind: AccessKind; readonly va: Va };
}

export type Blame<W extends Write> =
  | { readonly outcome: 'spoiled' | 'written'; readonly guilty: W; readonly history: readonly W[] }
  | { readonly outcome: 'never-written'; readonly link: W | undefined; readonly neighbours: readonly W[] };

/** `writes` are in order. It may throw `NotFetched`. */
export function blameAmong<W extends Write>(
  machine: Machine,
  suspects: Suspects,
  writes: readonly W[],
): Blame<W> {
  const { entry, parent, anchor } = suspects;
  const linkAt = writes.findLastIndex((write) =>
    parent ? links(write, parent, entry) : write.target === anchor && write.before === 0n,
  );
  const link = parent ? writes[linkAt] : undefined;
  // What the frame held before it was last made a table is another story.
  const history = writes.filter(({ target }, index) => target === entry.pa && index > linkAt);
  const turns = (isGood: (value: bigint) => boolean) =>
    history.findLast(({ before, after }) => isGood(before) && !isGood(after));
  const spoiler =
    turns((value) => isAllowedWith(machine, suspects, value)) ??
    turns((value) => permits(machine, suspects, value));
  if (spoiler) return { outcome: 'spoiled', guilty: spoiler, history };
  const last =
    entry.value === 0n
      ? history.findLast(({ before }) => before !== 0n)
      : writes.findLast(({ target }) => target === entry.pa);
  if (last) return { outcome: 'written', guilty: last, history: history.length > 0 ? history : [last] };
  const neighbours = suspects.neighbours.flatMap(
    (pa) => writes.findLast(({ target }) => target === pa) ?? [],
  );
  return { outcome: 'never-written', link, neighbours };
}

function links({ target, before, after }: Write, parent: EntryRead, { pa, level }: EntryRead): boolean {
  const leadsThere = (value: bigint) => {
    const decoded = parent.level.decode(value);
    const table = decoded.kind === 'table' ? decoded : tableBehind({ ...parent, value, decoded });
    return table !== undefined && pa >= table.pa && pa - table.pa < tableSize(level);
  };
  return target === parent.pa && leadsThere(after) && !leadsThere(before);
}

function isAllowedWith(machine: Machine, { entry, access }: Suspects, value: bigint): boolean {
  return machine.journal.tryOut(() => {
    machine.memory.write(entry.pa, entry.size, value);
    const { ending } = machine.rehearseAfresh(access.kind, access.va);
    // Junk may well be a valid entry, but seldom one that leads anywhere.
    const isSomewhere = (pa: Pa) =>
      machine.hasPartialMemory ||
      machine.memory.holds(pa, 1) ||
      machine.architecture.landmark?.(pa, machine) !== undefined;
    return ending.outcome === 'ok' && isSomewhere(ending.pa);
  });
}

/** By the entry alone, for when the tables that it led to are gone as well. */
function permits({ mmu, memory }: Machine, { entry, access }: Suspects, value: bigint): boolean {
  const decoded = entry.level.decode(value);
  if (!('grants' in decoded) || (decoded.kind === 'table' && !memory.holds(decoded.pa, 1))) return false;
  const { grants } = decoded;
  const hasKind =
    access.kind === 'fetch' ? isExecutable(grants) : allows(grants, access.kind === 'write' ? WRITE : READ);
  return hasKind && (!mmu.user || allows(grants, USER));
}
