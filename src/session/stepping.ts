// Runs the debugger, and turns what happens into records.

import type { AccessResult } from '../core/access.ts';
import { counted, padHex } from '../core/format.ts';
import { InputError } from '../core/input-error.ts';
import { HISTORY_LIMIT, type Step } from '../debugger/history.ts';
import type { Access } from '../debugger/line.ts';
import { type Goal, type Happening, runForward, type Stop } from '../debugger/run.ts';
import { assertionsAhead, takeDeparture } from '../debugger/story.ts';
import { type Notice, notice, progress, type Report, report, type Task, wait } from '../task/output.ts';
import { accessSummary, breakpointText, faultFields, logLine, logOf } from '../text/steps.ts';
import type { Statement } from './command.ts';
import { retryWhenFetched } from './retry-fetched.ts';
import type { Session } from './session.ts';

export function* forward(session: Session, goal: Goal): Task<Stop | undefined> {
  const run = runForward(
    session,
    goal,
    goal === 'step' ? 'steps' : session.reportsAccesses ? 'accesses' : 'nothing',
  );
  try {
    for (;;) {
      const next = locatingErrors(session, () => run.next());
      if (!next.done) yield* respond(session, next.value, goal);
      else {
        yield* departure(session);
        if (next.value && goal !== 'end') yield stopReport(session, next.value);
        return next.value;
      }
    }
  } finally {
    run.return(undefined);
  }
}

/** Asks the assertions on a line that has just run, so that the user hears at once if the story no longer holds. */
function* departure(session: Session): Task {
  const { timeline } = session;
  for (const statement of timeline.history.newest?.inProgram ? assertionsAhead(timeline) : []) {
    const call = { statement, hasStep: false, isAhead: true };
    try {
      yield* retryWhenFetched(session, () => statement.action?.(session, call) ?? []);
    } catch (error) {
      // A mistake is reported when its line runs.
      if (!(error instanceof InputError)) throw error;
    }
  }
  const text = takeDeparture(timeline);
  if (text) yield notice(text);
}

function* respond(session: Session, happening: Happening<Statement>, goal: Goal): Task {
  if (happening.kind === 'perform') yield* performLine(session, happening.line);
  else if (happening.kind === 'fetch') yield* wait(happening.missing.fetch());
  else if (happening.kind === 'pause') yield progress(() => progressText(happening.access));
  else {
    const { step } = happening;
    if (goal === 'step') yield stepReport(step, false);
    if (step.event.result) yield accessReport(session, step, step.event.result, goal !== 'step');
  }
}

function locatingErrors<Result>(session: Session, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const location = session.timeline.upcoming?.location;
    throw error instanceof InputError && location ? error.at(location) : error;
  }
}

/** Carries out a line whose step is open. If it fails or is interrupted, the step is taken back. */
export function* performLine(session: Session, statement: Statement): Task {
  const { timeline } = session;
  let finished = false;
  try {
    yield* act(session, statement, true);
    finished = true;
  } finally {
    if (!finished) timeline.undo();
  }
}

export function* act(session: Session, statement: Statement, hasStep = false): Task {
  const { action, location } = statement;

  try {
    yield* retryWhenFetched(session, () => action?.(session, { statement, hasStep }) ?? []);
    yield* doubtsOf(statement);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // A number that was not meant as hex is the likeliest cause.
    const hint = error.hint?.includes('read as hex')
      ? error.hint
      : [error.hint ?? [], ...statement.doubts].flat().join('. ');
    throw new InputError(error.message, hint || undefined, error.location ?? location);
  }
}

export function doubtsOf({ doubts, origin }: Statement): Notice[] {
  return [...doubts].map((doubt) => notice(origin ? `${origin.file}:${origin.line}: ${doubt}` : doubt));
}

function progressText(access: Access | undefined): string {
  if (!access?.run.sweep) return 'running the program';
  const { first, sweep } = access.run;
  const { va } = access.request;
  return `sweeping: ${(100n * (va - first.va)) / (sweep.end - first.va)}%, at ${padHex(va)}`;
}

export function stepReport({ event }: Step, reverse: boolean): Report {
  const { kind, label, entry, actor } = event;
  const record = {
    type: 'step',
    event: kind,
    text: event.text(),
    label,
    actor: actor ?? 'hardware',
    pa: entry?.pa,
    value: entry?.value,
    reverse: reverse || undefined,
  };
  return report(record, () => [reverse ? `undid ${logLine(event)}` : logLine(event)]);
}

function accessReport({ timeline }: Session, step: Step, result: AccessResult, withLog: boolean): Report {
  const { request, ending, tlb, stale, selfMap, value } = result;
  const details =
    ending.outcome === 'ok'
      ? { pa: ending.pa, value: value ?? null }
      : ending.outcome === 'fault'
        ? faultFields(ending.fault)
        : {};
  const record = {
    type: 'access',
    kind: request.kind,
    va: request.va,
    outcome: ending.outcome,
    tlb,
    stale: stale !== undefined,
    selfMap,
    ...details,
  };
  const log = withLog && !step.access?.run.sweep ? timeline.stepsOf(result) : [];
  return report(record, () => [accessSummary(result), ...logOf(log).map((line) => `  ${line}`)]);
}

export function stopReport(session: Session, stop: Stop): Report {
  const breakpoint = 'breakpoint' in stop ? stop.breakpoint : undefined;
  const text = stopText(session, stop);
  const last = session.timeline.history.newest?.event;
  const lines = () => [text, ...(breakpoint && last && !last.result ? [`  ${logLine(last)}`] : [])];
  return report({ type: 'stop', reason: stop.reason, breakpoint: breakpoint?.number, text }, lines);
}

function stopText({ timeline, guest }: Session, stop: Stop): string {
  if ('breakpoint' in stop)
    return `stopped: ${breakpointText(stop.breakpoint)} (breakpoint ${stop.breakpoint.number})`;
  if (stop.reason === 'end') {
    if (guest)
      return 'no access is left to step: start one with `walk VA`, or run the guest with `guest continue`';
    return timeline.program.length > 0
      ? 'the program has ended'
      : 'nothing is left to run: start an access with `walk VA`';
  }
  return timeline.hasForgotten
    ? `history keeps the last ${counted(HISTORY_LIMIT, 'step')}; older ones were dropped`
    : 'this is the start: there is nothing more to reverse';
}
