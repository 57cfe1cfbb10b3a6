// The steps of an access so far, as a diagram. Nothing is shown before the step that finds it out.

import type { AccessRequest, AccessResult } from '../../core/access.ts';
import { padHex } from '../../core/format.ts';
import { rightsText } from '../../core/rights.ts';
import type { StepEvent } from '../../core/step-event.ts';
import type { Staleness } from '../../core/translation.ts';
import { noteFlags, rowAt } from './entries.ts';
import { addFailure } from './failure.ts';
import {
  blankDiagram,
  type Diagram,
  frameBox,
  hexDigits,
  lastTable,
  type Outline,
  reachFrame,
  type Turn,
} from './model.ts';
import { isNested, nestOf } from './nested.ts';
import { ADD_TO_TABLES } from './searches.ts';

/** Of an access that crosses into a second page, it shows the page that is being translated. */
export function diagramOf(outline: Outline, request: AccessRequest, events: readonly StepEvent[]): Diagram {
  const crossing = events.findLastIndex(({ kind }) => kind === 'cross');
  const steps = events.slice(crossing + 1);
  const translates = steps[0] ? steps[0].kind !== 'bypass' : outline.translates;
  // What is known of an outline is kept by its identity.
  const shape = translates === outline.translates ? outline : { ...outline, translates };
  const diagram = blankDiagram(shape, request, events[crossing]?.nextVa ?? request.va);
  if (isNested(outline, steps)) return { ...diagram, nest: nestOf(outline, diagram.va, steps) };
  const hit = steps.findLast(({ kind, walksAgain }) => kind === 'hit' && !walksAgain);
  for (const event of steps) advance(diagram, event, hit);
  return diagram;
}

/** Whether `advance` can take a diagram from the one step to the other, or all the steps have to be gone through again. */
export function canAdvance({ outline }: Diagram, from: StepEvent, to: StepEvent): boolean {
  return (
    !outline.second &&
    from.kind !== 'cross' &&
    to.kind !== 'cross' &&
    (to.result?.ending.outcome ?? 'ok') === 'ok'
  );
}

/** `hit` is needed only by a step that fails. */
export function advance(diagram: Diagram, event: StepEvent, hit?: StepEvent): void {
  settle(diagram);
  if (!event.result) addStep(diagram, event);
  else if (event.result.ending.outcome === 'ok') addTransfer(diagram, event, event.result);
  else addFailure(diagram, event.result, hit);
}

function settle({ tables, frame, turns }: Diagram): void {
  for (const part of [...tables, frame, ...turns]) part.fresh = undefined;
}

function setLane(turn: Turn, lane: Turn['lane']): void {
  turn.lane = lane;
  turn.fresh = 'lane';
}

function addStep(diagram: Diagram, event: StepEvent): void {
  const { kind, label, slot, page, leads, refuses, actor } = event;
  const { frame, request, turns, va } = diagram;
  const turn = turns.at(-1) ?? {};
  switch (kind) {
    case 'bypass':
      diagram.root = { label: padHex(va), remark: event.gist, leadsOn: true };
      if (leads) reachFrame(diagram, leads);
      if (!leads?.pageSize) diagram.frame.caption = ['physical memory', 'memory'];
      break;
    case 'lookup':
      setLane(turn, { course: 'question', words: [`look up ${padHex(va)}`], tone: 'plain' });
      break;
    case 'miss':
      askTables(diagram, turn, 'miss');
      break;
    case 'hit':
      if (event.walksAgain) {
        askTables(diagram, turn, 'hit');
        turn.lane = {
          course: 'remark',
          words: [`slot ${slot} is clean, so a write walks again`],
          tone: 'plain',
        };
      } else addHit(diagram, turn, event);
      break;
    case 'rights':
      frame.note = {
        words: [`${request.kind} ${refuses ? 'denied' : 'allowed'}`, refuses ? 'denied' : 'allowed'],
        tone: refuses ? 'bad' : 'plain',
      };
      frame.fresh = 'note';
      break;
    case 'guard': {
      const box = frame.address === undefined ? (lastTable(diagram) ?? frame) : frame;
      box.note = {
        words: [`${label} ${refuses ? 'denies' : 'allows'}`, label],
        tone: refuses ? 'bad' : 'plain',
      };
      box.isBarred = refuses && turn.lane?.course !== 'shortcut';
      box.fresh = 'note';
      break;
    }
    case 'mark':
      addMarks(diagram, event);
      break;
    case 'evict':
      setLane(turn, { course: 'remark', words: [`no room: evict slot ${slot}`], tone: 'caution' });
      break;
    case 'fill': {
      const what = `${actor ? 'the OS loads' : 'fill'} slot ${slot}`;
      const words = page ? [`${what}: ${padHex(page.pa)} ${rightsText(page.rights)}`, what] : [what];
      setLane(turn, { course: 'fill', words: [...words, `to slot ${slot}`], tone: actor ? 'os' : 'plain' });
      break;
    }
    case 'retry':
      turns.push({ lane: { course: 'remark', words: ['the CPU tries again'], tone: 'os' }, fresh: 'lane' });
      break;
    default:
      if (kind === 'check' && refuses)
        diagram.verdict = { words: ['the address cannot be used'], tone: 'bad' };
      else ADD_TO_TABLES[diagram.outline.refill](diagram, event);
  }
}

function askTables({ root }: Diagram, turn: Turn, outcome: string): void {
  root.isAsked = true;
  turn.outcome = { words: [outcome], tone: 'strong' };
  turn.lane = undefined;
  turn.fresh = 'outcome';
}

function addMarks({ tables }: Diagram, { marks = [] }: StepEvent): void {
  for (const box of tables) {
    for (const { pa, value } of marks) {
      const index = rowAt(box, pa);
      if (index === undefined) continue;
      box.found.set(index, value);
      noteFlags(box, index);
      box.fresh = 'value';
    }
  }
}

function addHit(diagram: Diagram, turn: Turn, { slot, page, staleness: stale, untaken }: StepEvent): void {
  if (untaken) addUntaken(diagram, untaken, stale ? stale.current?.pa : page?.pa);
  if (page) reachFrame(diagram, { pa: page.pa, pageSize: page.size });
  const tone = stale ? 'caution' : 'strong';
  const what = `${stale ? 'STALE ' : ''}slot ${slot}`;
  const holds = page ? `${padHex(page.pa)} ${rightsText(page.rights)}` : 'not valid';
  turn.outcome = { words: ['hit'], tone };
  turn.lane = { course: 'shortcut', words: [`${what}: ${holds}`, what], tone };
  turn.fresh = 'outcome';
  if (stale) addRival(diagram, stale);
}

/** The walk is left out unless it ends at `frame`: from a register's copy of an entry, it may not. */
function addUntaken(diagram: Diagram, steps: readonly StepEvent[], frame: bigint | undefined): void {
  const walked = blankDiagram(diagram.outline, diagram.request, diagram.va);
  for (const step of steps) ADD_TO_TABLES[diagram.outline.refill](walked, step);
  if (walked.frame.address !== frame) return;
  settle(walked);
  diagram.root = walked.root;
  diagram.tables = walked.tables.map((box) => ({ ...box, isUntaken: true }));
}

function addRival(diagram: Diagram, { current, changed, invalidation }: Staleness): void {
  const rival = frameBox(diagram.frameSize, diagram.request);
  rival.caption = ['by the tables', 'tables'];
  rival.address = current?.pa;
  rival.isUntaken = true;
  rival.note = { words: [current ? rightsText(current.rights) : 'unmapped'], tone: 'caution' };
  diagram.rival = rival;
  diagram.frame.caption = ['by the TLB', 'TLB'];
  for (const box of diagram.tables) {
    const before = changed.find(({ pa }) => rowAt(box, pa) !== undefined);
    if (before) box.note = { words: [`was ${padHex(before.value)}`, 'changed'], tone: 'caution' };
  }
  const words = [
    `the TLB and the tables disagree, until \`${invalidation}\``,
    'the TLB and the tables disagree',
  ];
  diagram.verdict = { words, tone: 'caution' };
}

function addTransfer(diagram: Diagram, { focus, spill }: StepEvent, { request, value }: AccessResult): void {
  const { frame, frameSize, va } = diagram;
  const [pa, base] = [(spill ?? focus)?.pa, frame.address];
  if (pa === undefined || base === undefined) return;
  // The part that spills need not be a whole word, so it is shown byte by byte.
  const size = spill ? 1 : request.size;
  const [offset, step] = [pa - base, BigInt(size)];
  const offsetOf = (index: number) => (offset % step) + BigInt(index) * step;
  frame.cells = {
    count: Number((frameSize - (offset % step)) / step),
    label: (index) => padHex(offsetOf(index), hexDigits(frameSize)),
    place: (index) => ({ pa: base + offsetOf(index), size }),
  };
  frame.chosen = [Number(offset / step)];
  if (!spill && value !== undefined) frame.found.set(Number(offset / step), value);
  frame.fresh = 'value';
  const route = `${padHex(va)} → ${padHex(pa)}`;
  const done =
    value === undefined || spill
      ? []
      : [`${route}, which ${request.kind === 'write' ? 'now ' : ''}holds ${padHex(value, 2 * size)}`];
  diagram.verdict ??= { words: [...done, route], tone: 'strong' };
}
