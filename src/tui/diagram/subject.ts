// What the diagram is drawn from: the machine's outline, and the steps of one access.
import { nestingOf } from '../../analysis/stages/nesting.ts';
import type { Machine } from '../../arch/machine.ts';
import { smallestPage } from '../../arch/radix/tree.ts';
import type { AccessRequest } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { StepEvent } from '../../core/step-event.ts';
import type { Step } from '../../debugger/history.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import { Kept } from '../kept.ts';
import { advance, canAdvance, diagramOf } from './from-steps.ts';
import { naturalWidth } from './geometry.ts';
import type { Diagram, Outline } from './model.ts';

function secondStageOf(machine: Machine): Outline['second'] {
  const nested = nestingOf(machine);
  const tree = nested?.second.paging.treeFor(0n);
  return (
    tree && { register: tree.register, formats: tree.levels, isAlone: nested?.first.paging.off !== undefined }
  );
}

export function outlineOf(machine: Machine, va: Va): Outline {
  const { mmu } = machine;
  const tree = mmu.tables.treeOf?.(va);
  const { refill, formats } = mmu.display;
  return {
    refill: refill?.by ?? 'walk',
    register: tree?.register ?? refill?.register ?? 'root',
    formats: tree?.levels ?? formats,
    pageSize: (tree && smallestPage(tree.levels)) || mmu.pageSize,
    translates: mmu.tables.addressSpace().kind !== 'none',
    second: secondStageOf(machine),
  };
}

/** None for an access that is yet to start, or whose first steps have been dropped. */
export function eventsOf({ history }: Timeline, request: AccessRequest): StepEvent[] {
  const end = history.findLast((step) => step.access);
  const access = history.at(end ?? -1)?.access;
  if (end === undefined || access?.request !== request) return [];

  const start = history.firstStepOf(access, end);
  if (start === undefined) return [];
  const events: StepEvent[] = [];
  for (let position = start; position <= end; position++) {
    const step = history.at(position);
    if (step?.access) events.push(step.event);
  }
  return events;
}

const lastOutline = new Kept<Outline>();
const lastDiagram = new Kept<{ readonly diagram: Diagram; readonly step: Step | undefined }>();
const lastWidth = new Kept<number>();

/** The access as far as it has come. The next call may change the diagram that this one returns. */
export function diagramFor(timeline: Timeline, request: AccessRequest): Diagram {
  const { machine, history } = timeline;
  const outline = lastOutline.get([machine, machine.registers.revision, request.va], () =>
    outlineOf(machine, request.va),
  );
  const step = history.newest;
  return lastDiagram.get([outline, request, step], (previous) => {
    const before = history.at(history.end - 2);
    const isNextStep =
      previous?.diagram.outline === outline &&
      previous.diagram.request === request &&
      previous.step === before &&
      before?.access?.request === request &&
      step?.access === before.access;
    if (!isNextStep || !canAdvance(previous.diagram, before.event, step.event))
      return { diagram: diagramOf(outline, request, eventsOf(timeline, request)), step };
    advance(previous.diagram, step.event);
    return { diagram: previous.diagram, step };
  }).diagram;
}

export function diagramWidth(machine: Machine): number {
  return lastWidth.get([machine, machine.registers.revision], () => naturalWidth(outlineOf(machine, 0n)));
}
