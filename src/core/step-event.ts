import type { AccessResult } from './access.ts';
import type { Pa, Va } from './address.ts';
import type { Table } from './table-format.ts';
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
  readonly stale?: boolean;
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
