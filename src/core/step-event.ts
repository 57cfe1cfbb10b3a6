import type { AccessResult } from './access.ts';
import type { Pa, Va } from './address.ts';
import type { Table, TableFormat } from './table-format.ts';
import type { Mapping, Staleness } from './translation.ts';
import type { Word } from './word.ts';

export type StepKind =
  | 'bypass'
  | 'lookup'
  | 'hit'
  | 'miss'
  | 'split'
  | 'segment'
  | 'hash'
  | 'locate'
  | 'read'
  | 'check'
  | 'rights'
  | 'guard'
  | 'mark'
  | 'evict'
  | 'fill'
  | 'trap'
  | 'handler'
  | 'retry'
  | 'cross'
  | 'access'
  | 'fault'
  | 'unbacked'
  | 'command';

/** The bytes that a step is about. */
export interface Focus {
  readonly pa: Pa;
  readonly size: number;
  /** The table that they are an entry of. */
  readonly table?: Table;
  /** What the memory really is, when that differs from how it is being read. */
  readonly title?: string | undefined;
}

/** Where a search of the tables starts. */
export interface Origin {
  readonly register: string;
  readonly address: bigint;
  /** The table is in virtual memory, so its pages need not be neighbours. */
  readonly isVirtual?: boolean;
  /** Of a tree, root first: each level, and the index that the address gives it. */
  readonly levels?: readonly { readonly format: TableFormat; readonly index: number }[];
}

/** Where a step sends the access next. */
export interface Lead {
  readonly pa: Pa;
  /** Set if that is a frame. */
  readonly pageSize?: bigint | undefined;
  /** Through a self-map: the table that is really there. */
  readonly really?: TableFormat | undefined;
}

/** A hash, and the group of a hashed table that it picks. */
export interface Hashing {
  /** How it was made, from the fullest wording to the shortest. */
  readonly sum: readonly string[];
  readonly value: bigint;
  readonly group: number;
  readonly groups: number;
}

/** One thing that the hardware, the OS or the user did. */
export interface StepEvent {
  readonly kind: StepKind;
  /** The log's left column: `TLB`, `PD`, `OS`. */
  readonly label: string;
  /**
   * A function, because a sweep makes millions of steps that nobody reads. It may be called much
   * later, so it must not look at the machine.
   */
  text(): string;
  /** Who acts, when it is not the hardware. */
  readonly actor?: 'os' | 'user';
  /** The text repeats the previous step's and goes further, so the log shows it in that one's place. */
  readonly continues?: boolean;
  /** It belongs to an inner walk, of the second stage. */
  readonly stage?: 2;
  /** The guest-physical address that this step arrives at, or that an inner walk starts from. */
  readonly gpa?: Pa;
  readonly focus?: Focus | undefined;
  /** The rest of the bytes of an access that crosses a page. */
  readonly spill?: Focus | undefined;
  /** On a `cross` step: the address that the steps after it translate. */
  readonly nextVa?: Va;
  /** The table entry that this step read. */
  readonly entry?: Word;
  /** The TLB slot that this step used. */
  readonly slot?: number;
  /** The name of the part of the address that this step works on. */
  readonly part?: string;
  readonly origin?: Origin;
  readonly leads?: Lead | undefined;
  readonly hashing?: Hashing;
  /** The gist of `text` in a few words, where the other fields do not give it. */
  readonly gist?: string;
  /** The bits for which the hardware rejects the entry. */
  readonly flawedBits?: bigint | undefined;
  /** The entry is not the one sought, or the rights do not allow the access. */
  readonly refuses?: boolean;
  /** The entries that this step changed, as they are now. */
  readonly marks?: readonly Word[];
  /** The page that a hit found, or a fill cached. */
  readonly page?: (Mapping & { readonly sources?: readonly Word[] }) | undefined;
  /** The hit does not serve, and a walk follows. */
  readonly walksAgain?: boolean;
  /** On a hit that is stale or denied: the steps that a walk would have taken. */
  readonly untaken?: readonly StepEvent[] | undefined;
  readonly stale?: boolean;
  /** On a stale hit: what the tables say instead. */
  readonly staleness?: Staleness | undefined;
  /** Set on the step that recognises a self-map access. */
  readonly selfMap?: boolean;
  /** Set on the last step of an access. */
  readonly result?: AccessResult;
}

/** Work that the debugger can pause after each step. A step makes its changes, then yields. */
export type Steps<Result> = Generator<StepEvent, Result, void>;

/** Runs steps to their end, unseen. */
export function finish<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const next = steps.next();
    if (next.done) return next.value;
  }
}
