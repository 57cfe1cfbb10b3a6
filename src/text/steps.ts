import type { AccessResult } from '../core/access.ts';
import type { Fault } from '../core/fault.ts';
import { hex, padHex } from '../core/format.ts';
import type { StepEvent } from '../core/step-event.ts';
import { BREAK_EVENT_NAMES, type Breakpoint } from '../debugger/breakpoints.ts';
import type { Step } from '../debugger/history.ts';

export const LABEL_WIDTH = 6;

export function logLine(event: StepEvent): string {
  return (event.stage ? '    ' : '') + event.label.padEnd(LABEL_WIDTH) + event.text();
}

/** A fault, as the records give it. */
export function faultFields({ name, code, secondStage }: Fault) {
  const ofStage = secondStage && { stage: 2, gpa: secondStage.gpa, onTable: secondStage.isOnTable };
  return { fault: name, code, ...ofStage };
}

function faultSummary({ name, code, secondStage }: Fault): string {
  const stage = secondStage ? `, in stage 2${secondStage.isOnTable ? ' on the way to a table' : ''}` : '';
  return `${name}, code ${hex(code)}${stage}`;
}

/** Whether the log shows `next` in place of `step`. */
export function isSuperseded(step: Step, next: Step | undefined): boolean {
  return next?.event.continues === true && next.access === step.access;
}

export function logOf(steps: readonly Step[]): string[] {
  return steps
    .filter((step, index) => !isSuperseded(step, steps[index + 1]))
    .map((step) => logLine(step.event));
}

/** `read 00200000 → 72445000 = 0000002a (TLB miss)`. */
export function accessSummary({ request, ending, value, tlb, stale, selfMap }: AccessResult): string {
  const remarks = [
    tlb === 'bypass' ? 'no TLB' : `TLB ${tlb}`,
    stale && 'STALE',
    selfMap && 'self-map',
  ].filter(Boolean);
  const content = value === undefined ? ', outside memory' : ` = ${padHex(value, request.size * 2)}`;
  const outcome =
    ending.outcome === 'ok'
      ? padHex(ending.pa) + content
      : ending.outcome === 'fault'
        ? faultSummary(ending.fault)
        : 'a table outside memory';
  return `${request.kind} ${padHex(request.va)} → ${outcome} (${remarks.join(', ')})`;
}

export function rangeText({ start, end }: { start: bigint; end: bigint }): string {
  return `${hex(start)}..${hex(end)}`;
}

/** `TLB miss in 0x1000..0x2000`. */
export function breakpointText(breakpoint: Breakpoint): string {
  if (breakpoint.kind === 'watch')
    return `${breakpoint.reads ? 'read or write of' : 'write to'} ${rangeText(breakpoint.range)}`;
  return BREAK_EVENT_NAMES[breakpoint.kind] + (breakpoint.range ? ` in ${rangeText(breakpoint.range)}` : '');
}
