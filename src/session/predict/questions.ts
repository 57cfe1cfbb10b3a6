// The questions of one access, read off its steps, so that every machine has them.

import type { Machine } from '../../arch/machine.ts';
import type { AccessResult } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { isFlag, namesOf } from '../../core/field.ts';
import { counted, hex, padHex } from '../../core/format.ts';
import type { StepEvent, StepKind } from '../../core/step-event.ts';
import { entryGiven, frameShift, layoutGiven, registersGiven, tlbGiven } from './givens.ts';
import type { Question } from './question.ts';

type Unplaced = Omit<Question, 'after'>;

/** The steps that find a translation. What follows the last of them decides the outcome. */
const SEARCHING: readonly StepKind[] = ['hit', 'miss', 'segment', 'retry', 'cross'];
const searches = ({ kind, focus, entry }: StepEvent) =>
  SEARCHING.includes(kind) || entry !== undefined || (focus?.table !== undefined && kind !== 'mark');

/** `machine` has to be at some step of the access. */
export function questionsOf(machine: Machine, events: readonly StepEvent[]): Question[] {
  const result = events.at(-1)?.result;
  if (!result) return [];
  const questions: Question[] = [];
  let va = result.request.va;
  let isRetry = false;
  for (const [after, event] of events.entries()) {
    const { kind, nextVa } = event;
    // The givens describe the guest's entries, so an inner walk is shown and not asked.
    if (event.stage) continue;
    if (nextVa !== undefined) [va, isRetry] = [nextVa, false];
    isRetry ||= kind === 'retry';
    const ask = (...some: Unplaced[]) => questions.push(...some.map((each) => ({ ...each, after })));
    if ((kind === 'hit' || kind === 'miss') && !isRetry)
      ask(...pageNumber(machine, va), hitOrMiss(machine, va, event));
    else if (kind === 'locate' && event.part && event.focus) ask(...placeOfEntry(machine, va, event));
    else if (kind === 'locate' || kind === 'handler') ask(...sum(event));
    else if (kind === 'check') ask(...target(machine, event, events[after - 1], events[after + 1]));
  }
  const isSettled = questions.at(-1)?.answers.includes('fault');
  const after = events.findLastIndex(searches) + 1;
  return isSettled
    ? questions
    : [...questions, ...outcome(machine, result, events).map((each) => ({ ...each, after }))];
}

function partOf({ mmu }: Machine, va: Va, name: string | undefined) {
  const parts = mmu.display.split(va);
  const index = parts.findIndex((part) => part.name === name);
  const part = parts[index];
  if (!part) return undefined;
  const shift = parts.slice(index + 1).reduce((total, { width }) => total + width, 0);
  const working = `(${hex(va)} >> ${shift}) & ${hex(bit(part.width) - 1n)} = ${hex(part.value)}`;
  return { ...part, working };
}

/** A machine without a tree has no indexes to ask for. */
function pageNumber(machine: Machine, va: Va): Unplaced[] {
  const { tables, display } = machine.mmu;
  const name = display.split(va).find(({ height }) => height === 0)?.name;
  const part = tables.treeOf ? undefined : partOf(machine, va, name);
  if (!part) return [];
  const text = `What is the ${part.name} number of ${padHex(va)}?`;
  return [
    { topic: 'page', givens: layoutGiven(machine, va), text, answers: [part.value], working: part.working },
  ];
}

function hitOrMiss(machine: Machine, va: Va, event: StepEvent): Unplaced {
  const inPage = `${padHex(va)} lies in the page at ${padHex(va - (va % machine.mmu.pageSize))}`;
  return {
    topic: 'tlb',
    givens: tlbGiven(machine),
    text: `Is ${padHex(va)} a hit or a miss in the TLB?`,
    answers: [event.kind],
    working: `${inPage}, which ${event.kind === 'hit' ? `slot ${event.slot}` : 'no entry of this address space'} covers`,
  };
}

function placeOfEntry(machine: Machine, va: Va, { focus, part: name }: StepEvent): Unplaced[] {
  if (!focus?.table) return [];
  const { pa, format } = focus.table;
  const index = (focus.pa - pa) / BigInt(format.stride);
  const part = partOf(machine, va, name);
  const address: Unplaced = {
    topic: 'address',
    givens: [`The ${format.title} is at ${padHex(pa)}, with ${counted(format.stride, 'byte')} to an entry.`],
    text: `What is the address of ${format.name}[${index}]?`,
    answers: [focus.pa],
    working: `${hex(pa)} + ${index}×${format.stride} = ${hex(pa)} + ${hex(focus.pa - pa)} = ${hex(focus.pa)}`,
  };
  if (part?.value !== index) return [address];
  const text = `What is the ${part.name} index of ${padHex(va)}?`;
  const working = `${part.working} = ${index}`;
  return [{ topic: 'index', givens: layoutGiven(machine, va), text, answers: [index], working }, address];
}

/** Where the hardware or the OS finds its entries by a sum of its own, the student finishes that. */
function sum(event: StepEvent): Unplaced[] {
  const [, left, right] = /^(.*) = ([\da-f]+)$/.exec(event.text()) ?? [];
  if (!left || !right) return [];
  const terms = left.replace(/\s{2,}/g, ': ');
  return [
    {
      topic: 'address',
      givens: [`${terms} = ?`],
      text: 'At what address does the search for the entry start?',
      answers: [BigInt(`0x${right}`)],
      working: `${terms} = ${right}`,
    },
  ];
}

function target(machine: Machine, { focus }: StepEvent, read?: StepEvent, next?: StepEvent): Unplaced[] {
  if (!focus?.table || !read?.entry) return [];
  const { value } = read.entry;
  const { format } = focus.table;
  const { target: pa, summary } = format.explain(value);
  const asked = {
    topic: 'frame',
    givens: entryGiven(machine),
    text: `The ${format.entryName} holds ${padHex(value, Math.min(8, 2 * format.entrySize))}. Which address does it lead to, or is it a fault?`,
  } as const;
  const fault = next?.kind === 'fault' ? next.text() : undefined;
  if (pa === undefined) return [{ ...asked, answers: ['fault'], working: `${hex(value)}: ${summary}` }];

  const { pageSize } = machine.mmu;
  const [frame, shift] = [pa / pageSize, frameShift(machine)];
  const isPlain = shift !== undefined && ((value >> BigInt(shift)) & frame) === frame;
  const flags = namesOf(value, format.fields(value).filter(isFlag));
  const taken =
    shift === 0 && flags.length === 1 ? `without its ${flags[0]} bit is` : `>> ${shift}, less any flags, is`;
  const working = `${hex(value)} ${isPlain ? taken : 'holds'} frame number ${hex(frame)}; × ${hex(pageSize)} = ${hex(pa)}`;
  return [
    fault
      ? { ...asked, answers: ['fault', pa], frame, working: fault }
      : { ...asked, answers: [pa], frame, working },
  ];
}

function outcome(
  machine: Machine,
  { request, ending, tlb }: AccessResult,
  events: readonly StepEvent[],
): Unplaced[] {
  if (ending.outcome === 'unbacked') return [];
  const asked = {
    topic: 'outcome',
    givens: [registersGiven(machine)],
    text: `Which physical address does the ${request.kind} reach, or is it a fault?`,
  } as const;
  if (ending.outcome === 'fault')
    return [{ ...asked, answers: ['fault'], working: events.at(-1)?.text() ?? '' }];
  const offset = request.va % ending.pageSize;
  const working =
    tlb === 'bypass'
      ? (events[0]?.text() ?? '')
      : `frame ${hex(ending.pa - offset)} + offset (${hex(request.va)} & ${hex(ending.pageSize - 1n)}) = ${hex(ending.pa)}`;
  return [{ ...asked, answers: [ending.pa], working }];
}
