import { NotFetched } from '../core/memory-source.ts';
import type { Breakpoint, Breakpoints } from './breakpoints.ts';
import { fastForward, type RunPause } from './fast-forward.ts';
import type { Step } from './history.ts';
import type { Line } from './line.ts';
import type { Timeline } from './timeline.ts';

export interface Debuggee<L extends Line> {
  /** Read anew at each step, since a program line may replace the machine. */
  readonly timeline: Timeline<L>;
  readonly breakpoints: Breakpoints;
}

/** How far to go: one step, to the end of an access or of its whole line, to a breakpoint, or to the very end. */
export type Goal = 'step' | 'access' | 'line' | 'breakpoint' | 'end';

export type Stop =
  | { readonly reason: 'start' | 'end' }
  | { readonly reason: Breakpoint['kind']; readonly breakpoint: Breakpoint };

/** What a run needs its caller for. */
export type Happening<L> =
  /** Carry out this line now; its step is open. */
  | { readonly kind: 'perform'; readonly line: L }
  | { readonly kind: 'stepped'; readonly step: Step }
  | { readonly kind: 'fetch'; readonly missing: NotFetched }
  | RunPause;

const STEPS_BETWEEN_PAUSES = 4096;

/** Which steps the caller wants to hear of. */
export type Interest = 'steps' | 'accesses' | 'nothing';

export function* runForward<L extends Line>(
  debuggee: Debuggee<L>,
  goal: Goal,
  interest: Interest,
): Generator<Happening<L>, Stop | undefined, void> {
  const hurries = interest === 'nothing' && goal !== 'step' && goal !== 'access';
  for (let count = 1; ; count++) {
    const { timeline } = debuggee;
    const line = timeline.current ? undefined : timeline.upcoming;
    if (!timeline.current && !line) return { reason: 'end' };
    let step: Step | undefined;
    if (line && !line.accesses) {
      timeline.beginUpcoming(line);
      step = timeline.history.newest;
      yield { kind: 'perform', line };
    } else {
      try {
        step = timeline.stepAccess();
      } catch (error) {
        if (!(error instanceof NotFetched)) throw error;
        yield { kind: 'fetch', missing: error };
        continue;
      }
    }
    if (step && (interest === 'steps' || (interest === 'accesses' && step.event.result)))
      yield { kind: 'stepped', step };
    if (goal === 'step') return undefined;
    const breakpoint = goal === 'end' ? undefined : debuggee.breakpoints.triggered(debuggee.timeline);
    if (breakpoint) return { reason: breakpoint.kind, breakpoint };
    if (step?.event.result && (goal === 'access' || (goal === 'line' && !timeline.current))) return undefined;
    if (hurries && step?.event.result) yield* fastForward(timeline, debuggee.breakpoints);
    if (count % STEPS_BETWEEN_PAUSES === 0) yield { kind: 'pause', access: timeline.current };
  }
}

/** Runs backward. A breakpoint stops it just after the step that triggers it, where a forward run would stop. */
export function runBackward(
  { timeline, breakpoints }: Debuggee<Line>,
  goal: 'access' | 'breakpoint',
): Stop | undefined {
  for (;;) {
    const step = timeline.reverse();
    if (!step) return { reason: 'start' };
    if (goal === 'access' && step.access && step.taken === 0) return undefined;
    const breakpoint = timeline.history.end > timeline.floor ? breakpoints.triggered(timeline) : undefined;
    if (breakpoint) return { reason: breakpoint.kind, breakpoint };
  }
}
