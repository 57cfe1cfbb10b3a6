import type { AccessResult } from '../core/access.ts';
import type { StepEvent } from '../core/step-event.ts';
import type { Access, Line } from './line.ts';

/** Steps kept for reversing. A long sweep makes this many again when it stops, so more would be felt. */
export const HISTORY_LIMIT = 32_768;

/** One step, with what it takes to undo it: the journal's mark and the timeline's cursor, both from before it. */
export interface Step {
  readonly event: StepEvent;
  readonly line: Line;
  readonly inProgram: boolean;
  /** The access that it is a step of; undefined for a command. */
  readonly access: Access | undefined;
  readonly mark: number;
  readonly pc: number;
  readonly current: Access | undefined;
  readonly taken: number;
  readonly last: AccessResult | undefined;
}

/** The newest steps. A position counts from the first step ever taken. */
export class History {
  /** The position of the oldest step that is still kept. */
  start = 0;
  end = 0;
  private readonly ring: Step[] = [];

  at(position: number): Step | undefined {
    return position >= this.start && position < this.end ? this.ring[position % HISTORY_LIMIT] : undefined;
  }

  get newest(): Step | undefined {
    return this.at(this.end - 1);
  }

  /** Returns whether the oldest step had to go. */
  push(step: Step): boolean {
    this.ring[this.end++ % HISTORY_LIMIT] = step;
    if (this.end - this.start <= HISTORY_LIMIT) return false;
    this.start++;
    return true;
  }

  /** Drops every step, and counts one for what was never recorded. */
  forget(): void {
    this.start = ++this.end;
  }

  pop(): Step | undefined {
    const step = this.newest;
    if (step) this.end--;
    return step;
  }

  /** The position of the newest step, from `from` back, that passes `test`. */
  findLast(test: (step: Step, position: number) => unknown, from = this.end - 1): number | undefined {
    for (let position = from; position >= this.start; position--) {
      const step = this.at(position);
      if (step && test(step, position)) return position;
    }
    return undefined;
  }

  /** The position of the first step of `access`, if that is still kept. */
  firstStepOf(access: Access, from?: number): number | undefined {
    return this.findLast((step) => step.access === access && step.taken === 0, from);
  }

  slice(from: number, to = this.end): Step[] {
    const steps: Step[] = [];
    for (let position = Math.max(from, this.start); position < Math.min(to, this.end); position++)
      steps.push(this.ring[position % HISTORY_LIMIT] as Step);
    return steps;
  }
}
