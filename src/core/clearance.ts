import type { Fault } from './fault.ts';
import type { StepEvent } from './step-event.ts';

/** The answer of a guard on physical memory, such as PMP, to one read or write. */
export interface Clearance {
  readonly step: StepEvent;
  /** Set if the guard refuses. */
  readonly fault: Fault | undefined;
}
