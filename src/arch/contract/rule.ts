import type { AccessResult } from '../../core/access.ts';
import type { Pa, Range, Va } from '../../core/address.ts';
import type { Culprit, Reason } from '../../core/fault.ts';
import { counted } from '../../core/format.ts';
import type { Rights } from '../../core/rights.ts';
import { entryAt } from '../radix/causes.ts';
import type { EntryRead } from '../radix/entry.ts';
import type { Tree } from '../radix/tree.ts';
import type { Essential } from './essential.ts';
import type { MachineView } from './machine-view.ts';
import type { Mmu } from './mmu.ts';
import type { FlatMapping, FlatTable } from './mmu-tables.ts';
import type { Slip } from './slips.ts';

/** Worst first. */
export const SEVERITIES = ['error', 'warning', 'note'] as const;
export type Severity = (typeof SEVERITIES)[number];

export interface Finding {
  readonly severity: Severity;
  readonly message: string;
  readonly blame: readonly Culprit[];
  readonly remedy: string;
  /** The reason that a fault would give, if the mistake causes one. */
  readonly reason?: Reason;
  /** Set when this only follows from a mistake: the clause to add to that mistake's own finding, if there is one. */
  readonly symptom?: string;
  /** It says more about an access than the walk could, so `why` quotes it, and it explains any symptom with its culprits. */
  readonly isInsight?: boolean;
  /** It may be how the kernel wants it, so it is an error only if something essential goes through what it blames. */
  readonly isGuess?: boolean;
  /** It blames entries, but for the state of one CPU, and says nothing of the others that use them. */
  readonly isOfOneCpu?: boolean;
  /** How many more entries share the blame. */
  readonly unlisted?: number;
}

/** One kind of mistake that `check` looks for. */
export interface Rule<M extends Mmu = Mmu> {
  readonly name: string;
  readonly summary: string;
  /** A script that makes the mistake. The manual shows it, and a test runs it. */
  readonly example: readonly string[];
  find(survey: Survey<M>): Iterable<Finding>;
}

/** A register that decides how the tables are read. */
export interface WalkShape {
  readonly register: string;
  /** Nothing in a source that lacks it hints at its value. */
  readonly isGuessedBlindly: boolean;
  /** Other values that it may have, the likelier first. */
  alternatives(assumed: bigint): readonly { readonly value: bigint; readonly meaning: string }[];
}

/** An entry that is not zero, as met on one way down from the root. */
export interface Sighting {
  readonly entry: EntryRead;
  readonly tree: Tree;
  readonly va: Va;
  /** What the entries above it allow. */
  readonly inherited: Rights;
  readonly parent: Sighting | undefined;
  /** It is a recursive entry. The survey does not go through those. */
  readonly turnsBack: boolean;
  /** How many more entries it stands for. Past the first thousand, those that differ only in an unremarkable frame are merely counted. */
  readonly others?: number;
}

export interface SurveyedTable {
  readonly pa: Pa;
  readonly title: string;
  readonly size: number;
  readonly tree: Tree;
  /** The entry that leads to it; undefined for a root. */
  readonly parent: Sighting | undefined;
  /** `leftover` looks like data and not like a table. Its entries are not among the sightings. */
  readonly state: 'sound' | 'missing' | 'leftover';
  /** Decoded on demand, which is too slow to do for every table of the last level. */
  readonly entries: readonly EntryRead[];
}

/** The machine with translation turned on, and its tables read once for all the rules. */
export interface Survey<M extends Mmu = Mmu> {
  readonly machine: MachineView<M>;
  readonly trees: readonly Tree[];
  readonly tables: readonly SurveyedTable[];
  readonly sightings: readonly Sighting[];
  /** What a machine without a tree has instead. */
  readonly flat: FlatSurvey | undefined;
  /** Those whose roots are known. */
  readonly essentials: readonly Essential[];
  /** Set when only the tables on the way to this address were read. A rule should then read no other memory. */
  readonly walkOf: Va | undefined;
  /** Every leaf that maps a part of these ascending ranges, among the sightings or not. It reads all the tables again. */
  leavesOver(frames: readonly Range[]): Iterable<EntryRead>;
  /** The one slip under which a failing access and the essentials would all make sense. */
  slipBehind(result: AccessResult): Slip | undefined;
}

export interface FlatSurvey {
  readonly table: FlatTable | undefined;
  readonly hasExecuteBit?: boolean;
  readonly mappings: readonly FlatMapping[];
}

/** Each entry once, however many ways lead to it. */
export function distinctEntries(sightings: readonly Sighting[]): EntryRead[] {
  return [...new Map(sightings.map(({ entry }) => [entry.pa, entry])).values()];
}

/** The entries that the sightings stand for, beyond their own. */
export function othersOf(sightings: readonly Sighting[]): number {
  return sightings.reduce((sum, { others = 0 }) => sum + others, 0);
}

/** Ends a message about one entry, if others share its mistake. */
export function andLikewise(count: number, kind = ''): string {
  const more = `more ${kind}`.trim();
  return count > 0 ? ` (and likewise ${counted(count, `${more} entry`, `${more} entries`)})` : '';
}

/** One finding for all the entries that share a cause: `describe` words it for the first, and the rest are counted. */
export function findingFor(
  sightings: readonly Sighting[],
  describe: (
    name: string,
    first: Sighting,
  ) => Omit<Finding, 'blame'> & { readonly registers?: readonly string[] },
): Finding[] {
  const [first] = sightings;
  if (!first) return [];
  const entries = distinctEntries(sightings);
  const { message, registers = [], ...rest } = describe(entryAt(first.entry), first);
  const unlisted = othersOf(sightings);
  const others = andLikewise(entries.length - 1 + unlisted);
  return [
    { ...rest, message: message + others, blame: [...entries.map(({ pa }) => pa), ...registers], unlisted },
  ];
}

export function makersOf(mappings: readonly FlatMapping[]): Culprit[] {
  const makers = mappings.flatMap(({ sources = [], register }): Culprit[] =>
    register ? [register] : sources.map(({ pa }) => pa),
  );
  return [...new Set(makers)];
}
