import type { Notice, Report, Task } from './output.ts';

/** A front end's side of a running task. */
export interface Listener {
  report(report: Report): void;
  notice(notice: Notice): void;
  /** Called a few times a second during long work. */
  progress(text: string): void;
  /** The task is about to wait, perhaps for long. */
  waiting?(): void;
}

/** How long a task may keep the event loop, and so the keyboard, waiting. */
const SLICE_MS = 20;
const REPORTS_BETWEEN_CLOCK_READS = 256;

/** Runs a task to its end. Returns false if `signal` interrupted it. */
export async function drive(task: Task<unknown>, listener: Listener, signal?: AbortSignal): Promise<boolean> {
  let sliceEnd = Date.now() + SLICE_MS;
  let reports = 0;
  for (const output of task) {
    if (output.kind === 'wait') {
      listener.waiting?.();
      await settledOrAborted(output.until, signal);
    } else if (output.kind === 'notice') {
      listener.notice(output);
    } else {
      if (output.kind === 'report') listener.report(output);
      if (output.kind === 'listing') for (const report of output.reports) listener.report(report);
      const due = output.kind !== 'report' || ++reports % REPORTS_BETWEEN_CLOCK_READS === 0;
      if (!due || Date.now() < sliceEnd) continue;
      if (output.kind === 'progress') listener.progress(output.text());
      await new Promise(setImmediate);
      sliceEnd = Date.now() + SLICE_MS;
    }
    if (signal?.aborted) return false;
  }
  return true;
}

async function settledOrAborted(promise: Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
  let wake = () => {};
  const aborted = new Promise<void>((resolve) => {
    wake = resolve;
  });
  signal?.addEventListener('abort', wake);
  if (!signal?.aborted) await Promise.race([promise, aborted]);
  signal?.removeEventListener('abort', wake);
}
