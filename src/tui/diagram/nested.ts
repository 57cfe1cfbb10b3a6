// An access under two stages, as a grid: down the guest's tables, and for each of them across the second stage.
import type { AccessResult } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { padHex } from '../../core/format.ts';
import type { StepEvent } from '../../core/step-event.ts';
import type { TableFormat } from '../../core/table-format.ts';
import type { Crossing, Nest, Outline, Remark } from './model.ts';

const crossingOf = (format?: TableFormat, index?: number): Crossing => ({ format, index, hops: [] });

/** The registers may have changed since the access, so its steps decide where they can. */
export function isNested({ second }: Outline, steps: readonly StepEvent[]): boolean {
  if (steps.some(({ gpa, page }) => (gpa ?? page?.gpa) !== undefined)) return true;
  return (
    second !== undefined && !steps.some(({ kind, focus }) => kind === 'bypass' || kind === 'hit' || focus)
  );
}

export function nestOf({ second, register, formats }: Outline, va: Va, steps: readonly StepEvent[]): Nest {
  const nest: Nest = {
    register,
    second: { register: second?.register ?? '', formats: second?.formats ?? [] },
    rows: [...(second?.isAlone ? [] : formats).map((format) => crossingOf(format)), crossingOf()],
    reads: [0, 0],
  };
  for (const event of steps) {
    if (event.stage) addInner(nest, event);
    else addOuter(nest, event, va);
    nest.now = remarkOn(nest, event, va);
  }
  return nest;
}

function pageRow({ rows }: Nest): Crossing {
  return rows.at(-1) as Crossing;
}

function addInner(nest: Nest, { kind, origin, gpa, focus, entry, leads, refuses }: StepEvent): void {
  // A walk that follows no entry's address is for the page.
  if (gpa !== undefined)
    nest.current =
      nest.rows.findLast((each) => each.gpa === gpa && (kind === 'rights') === (each.pa !== undefined)) ??
      pageRow(nest);
  const row = nest.current;
  if (!row) return;
  if (!row.format && gpa !== undefined)
    nest.rows = nest.rows.filter((each) => each.gpa !== undefined || each === row);
  row.gpa ??= gpa;
  if (origin?.levels) {
    nest.second = { register: origin.register, formats: origin.levels.map(({ format }) => format) };
    row.hops = origin.levels.map(({ index }) => ({ index }));
  }
  const hop = row.hops[nest.second.formats.findIndex(({ name }) => name === focus?.table?.format.name)];
  if (hop) hop.isReached = true;
  if (hop && entry) hop.value = entry.value;
  if (entry) nest.reads[1]++;
  if (leads?.pageSize) row.pa = leads.pa + ((row.gpa ?? 0n) % leads.pageSize);
  if (refuses || (kind === 'check' && !leads)) row.brokenIn = 2;
}

function addOuter(
  nest: Nest,
  { kind, origin, gpa, entry, leads, page, slot, stale, walksAgain, result, marks }: StepEvent,
  va: Va,
): void {
  if (origin?.levels) {
    nest.register = origin.register;
    nest.rows = [...origin.levels.map(({ format, index }) => crossingOf(format, index)), crossingOf()];
  }
  if (kind === 'locate') nest.current = nest.rows.find((each) => each.gpa === undefined);
  const row = nest.current;
  if (row && kind === 'locate') row.gpa = gpa;
  if (row && entry) row.value = entry.value;
  if (entry) nest.reads[0]++;
  if (row && kind === 'check' && !leads) row.brokenIn = 1;
  for (const each of nest.rows) each.value = marks?.find(({ pa }) => pa === each.pa)?.value ?? each.value;
  if (kind === 'miss') nest.tlb = { words: ['miss'], tone: 'plain' };
  if (kind === 'fill')
    nest.tlb = { words: [`${nest.tlb?.words[0]}, and then slot ${slot} is filled`], tone: 'plain' };
  if (kind === 'hit')
    nest.tlb = { words: [`${stale ? 'STALE ' : ''}hit in slot ${slot}`], tone: stale ? 'caution' : 'strong' };
  if (kind === 'hit' && page && !walksAgain) {
    const inPage = (frame: Pa) => frame + (va % page.size);
    nest.current = Object.assign(pageRow(nest), {
      gpa: inPage(page.gpa ?? page.pa),
      pa: inPage(page.pa),
      isShortcut: true,
    });
  }
  if (result) addEnding(nest, result);
}

function addEnding(nest: Nest, { ending, value }: AccessResult): void {
  if (ending.outcome === 'ok') pageRow(nest).value = value;
  else if (nest.current)
    nest.current.brokenIn ??= ending.outcome === 'fault' && ending.fault.secondStage ? 2 : 1;
}

function remarkOn(nest: Nest, event: StepEvent, va: Va): Remark {
  const { gpa = 0n, pa = 0n } = pageRow(nest);
  const outcome = event.result?.ending.outcome;
  if (outcome === 'ok')
    return {
      words: [`${padHex(va)} → guest-physical ${padHex(gpa)} → host-physical ${padHex(pa)}`],
      tone: 'strong',
    };
  if (outcome) return { words: [event.text()], tone: 'bad' };
  return { words: [`${event.label}: ${event.text()}`], tone: event.stale ? 'caution' : 'plain' };
}
