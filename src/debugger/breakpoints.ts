import type { AccessResult } from '../core/access.ts';
import { contains, overlaps, type Range, rangeOf, type Va } from '../core/address.ts';
import type { StepEvent } from '../core/step-event.ts';
import { writesAt } from './changes.ts';
import type { History } from './history.ts';
import type { Access } from './line.ts';
import type { Timeline } from './timeline.ts';

export const BREAK_EVENTS = ['miss', 'fault', 'selfmap', 'stale'] as const;
export type BreakEvent = (typeof BREAK_EVENTS)[number];

export const BREAK_EVENT_NAMES: Record<BreakEvent, string> = {
  miss: 'TLB miss',
  fault: 'page fault',
  selfmap: 'self-map access',
  stale: 'stale hit',
};

export type BreakpointSpec =
  /** `range` holds virtual addresses. */
  | { readonly kind: BreakEvent; readonly range?: Range | undefined }
  /** `range` holds physical addresses. As in gdb, a plain watch is for writes. */
  | { readonly kind: 'watch'; readonly range: Range; readonly reads: boolean };

export type Breakpoint = BreakpointSpec & { readonly number: number };

/** The step that triggers each, and how that shows in the result of the whole access. */
const TRIGGERS: Record<
  BreakEvent,
  { at(event: StepEvent): unknown; shownBy(result: AccessResult): unknown }
> = {
  miss: { at: ({ kind }) => kind === 'miss', shownBy: ({ tlb }) => tlb === 'miss' },
  fault: {
    at: ({ kind }) => kind === 'fault' || kind === 'unbacked',
    shownBy: ({ ending }) => ending.outcome !== 'ok',
  },
  selfmap: { at: ({ selfMap }) => selfMap, shownBy: ({ selfMap }) => selfMap },
  stale: { at: ({ stale }) => stale, shownBy: ({ stale }) => stale },
};

/** Breakpoints belong to the user and not to the machine, so reversing leaves them alone. */
export class Breakpoints {
  #all: readonly Breakpoint[] = [];
  private nextNumber = 1;

  get all(): readonly Breakpoint[] {
    return this.#all;
  }

  /** Returns a function that puts the breakpoints back as they are now. */
  checkpoint(): () => void {
    const { all, nextNumber } = this;
    return () => {
      this.#all = all;
      this.nextNumber = nextNumber;
    };
  }

  add(spec: BreakpointSpec, number = this.nextNumber): void {
    this.#all = [...this.all.filter((other) => other.number !== number), { ...spec, number }];
    this.nextNumber = Math.max(this.nextNumber, number + 1);
  }

  remove(number: number): boolean {
    const before = this.all.length;
    this.#all = this.all.filter((breakpoint) => breakpoint.number !== number);
    return this.all.length < before;
  }

  clear(): void {
    this.#all = [];
    this.nextNumber = 1;
  }

  /** The breakpoint on `kind` that covers `va`. */
  covering(kind: BreakEvent, va: bigint): Breakpoint | undefined {
    return this.all.find(
      (breakpoint) => breakpoint.kind === kind && (!breakpoint.range || contains(breakpoint.range, va)),
    );
  }

  /** Whether an access that ran without steps, from the journal's `mark` on, might have triggered one. */
  mayTrigger({ machine: { memory, journal } }: Timeline, result: AccessResult, mark: number): boolean {
    return this.all.some((breakpoint) => {
      if (breakpoint.kind === 'watch')
        return (
          breakpoint.reads ||
          [...memory.writesBetween(mark, journal.mark)].some((written) => overlaps(written, breakpoint.range))
        );
      return (
        TRIGGERS[breakpoint.kind].shownBy(result) &&
        (!breakpoint.range || overlaps(breakpoint.range, rangeOf(result.request.va, result.request.size)))
      );
    });
  }

  /** The breakpoint that the timeline's newest step triggers. */
  triggered(timeline: Timeline): Breakpoint | undefined {
    const step = this.all.length > 0 ? timeline.history.newest : undefined;
    if (!step) return undefined;
    return this.all.find((breakpoint) => {
      if (breakpoint.kind === 'watch')
        return touches(timeline, step.event, breakpoint.range, breakpoint.reads);
      if (!step.access || !TRIGGERS[breakpoint.kind].at(step.event)) return false;
      return !breakpoint.range || contains(breakpoint.range, translatedVa(timeline.history, step.access));
    });
  }
}

/** The address that the newest step works on: the second page's, once the access has crossed into it. */
function translatedVa(history: History, access: Access): Va {
  const position = history.findLast(
    (step) => step.access === access && (step.event.kind === 'cross' || step.taken === 0),
  );
  return history.at(position ?? -1)?.event.nextVa ?? access.request.va;
}

function touches(timeline: Timeline, event: StepEvent, range: Range, reads: boolean): boolean {
  const read = !reads ? [] : event.kind === 'access' ? [event.focus, event.spill] : [event.entry];
  if (read.some((bytes) => bytes && overlaps(rangeOf(bytes.pa, bytes.size), range))) return true;
  for (const written of writesAt(timeline, timeline.history.end - 1))
    if (overlaps(written, range)) return true;
  return false;
}
