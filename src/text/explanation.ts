import type { Explanation } from '../analysis/why/explain.ts';
import type { Question } from '../analysis/why/question.ts';
import type { Reading, Verdict } from '../analysis/why/reading.ts';
import type { Remedy } from '../analysis/why/remedy.ts';
import { Operands } from '../arch/contract/operands.ts';
import type { Machine } from '../arch/machine.ts';
import type { AccessResult, Ending } from '../core/access.ts';
import { rangeOf } from '../core/address.ts';
import type { Cause, Change } from '../core/fault.ts';
import { hex, listed } from '../core/format.ts';
import { lastWriteTo } from '../debugger/changes.ts';
import type { Timeline } from '../debugger/timeline.ts';
import { writeOperands } from '../language/operands.ts';
import { type Report, report } from '../task/output.ts';
import { wrapped } from './columns.ts';
import { capitalised, sentence } from './sentence.ts';
import { faultFields } from './steps.ts';

/** People think of a narrow field in decimal. */
function valueText({ name, value }: { name: string; value: bigint }): string {
  return value < 10n ? String(value) : value < 64n && name.includes('.') ? `0n${value}` : hex(value);
}

function commandFor(change: Change, { architecture, mmu }: Machine): string {
  if (change.kind === 'poke') return `poke${change.size * 8} ${hex(change.pa)} ${hex(change.value)}`;
  if (change.kind === 'set') return `set ${change.name} ${valueText(change)}`;
  if (change.kind === 'invlpg')
    return change.command ?? mmu.tables.invalidation?.(change.va) ?? `invlpg ${hex(change.va)}`;
  return ['tlbload', ...writeOperands(Operands.of(change.operands), architecture.tlbOperands)].join(' ');
}

const LEADS: Record<Verdict, readonly [sure: string, unsure: string]> = {
  fine: ['nothing is wrong', 'nothing seems wrong'],
  tables: ['the tables are wrong', 'the tables are probably wrong'],
  register: ['a register is wrong', 'a register is probably wrong'],
  access: ['the MMU is right to refuse it', 'the MMU is probably right to refuse it'],
  stale: ['the TLB is stale', 'the TLB is probably stale'],
  unknown: ['I cannot tell', 'I cannot tell'],
};

function outcomeOf({ request, va, ending, stale, tlb }: AccessResult, verdict: Verdict): string {
  const subject = `the ${request.kind} of ${hex(request.va)}${va === request.va ? '' : `, where it crosses into ${hex(va)},`}`;
  const byModel = verdict === 'unknown' ? 'by the model, ' : '';
  if (ending.outcome === 'unbacked')
    return `${subject} cannot be translated, because a table is outside memory`;
  if (ending.outcome === 'fault')
    return `${byModel}${subject} raises ${ending.fault.name}, code ${hex(ending.fault.code)} (${ending.fault.meaning})`;
  const manner = stale
    ? `, through a stale ${'cause' in stale ? 'register' : 'TLB entry'}`
    : tlb === 'bypass'
      ? ', untranslated'
      : '';
  return `${byModel}${subject} reaches ${hex(ending.pa)}${manner}`;
}

/** Which write outdated a stale entry, and which invalidation should have followed it. */
function staleHistory(timeline: Timeline, { stale }: AccessResult): string[] {
  if (!stale) return [];
  const writes = stale.changed.map(({ pa, size }) => lastWriteTo(timeline, rangeOf(pa, size))?.line);
  const named = writes.flatMap((line) =>
    line ? `\`${line.text}\`${line.origin ? ` (line ${line.origin.line})` : ''}` : [],
  );
  const write = named.length > 0 ? `it was outdated by ${listed([...new Set(named)])}, and ` : '';
  return [`${write}no \`${stale.invalidation}\` followed the change`];
}

function offerOf({ pa, takesSpareFrame }: Remedy): string {
  if (pa === undefined) return 'to put it right';
  return `to mend it, so that it reaches ${hex(pa)}${takesSpareFrame ? ' (a new table may go in any free frame)' : ''}`;
}

export function explanationReport(
  timeline: Timeline,
  { result, story, observed }: Question,
  explanation: Explanation,
): Report {
  const { reading, rival, causes, blame, remarks, remedy = { changes: [] }, doubt } = explanation;
  const { request, ending } = result;
  const { verdict } = reading;
  const fix = remedy.changes.map((change) => commandFor(change, timeline.machine));
  const isOfRegister = verdict === 'stale' && result.stale && 'cause' in result.stale;
  const lead = `${isOfRegister ? "the CPU's copy of an entry is stale" : LEADS[verdict][rival ? 1 : 0]}: ${reading.text}`;
  const showsWalk = doubt?.keepsWalk ?? true;
  const narrative = [lead, ...story, ...(showsWalk ? [outcomeOf(result, verdict)] : [])];
  const cured =
    remedy.pa !== undefined && fix.length === 0 ? [`it would succeed now, and reach ${hex(remedy.pa)}`] : [];
  const labelled = [
    ...causes.filter(({ text }) => text !== reading.text).map(({ text }) => ['cause', text] as const),
    ...[...staleHistory(timeline, result), ...remarks, ...cured].map((text) => ['note', text] as const),
    ...(doubt?.needs ?? []).map((text) => ['needs', text] as const),
  ];
  const other = rival ? [otherReading(rival, causes)] : [];
  const offer = fix.length > 0 ? [`${offerOf(remedy)}: ${fix.join('; ')}`] : [];
  const prose = labelled.map(([label, text]) => (label === 'needs' ? `it needs ${text}` : text));
  const said = (text: string) => sentence(text, timeline.machine);
  const record = {
    type: 'explanation',
    va: request.va,
    kind: request.kind,
    ...(doubt?.isLackOfFacts ? outcomeUnmodelled(ending, verdict, observed) : outcomeFields(ending)),
    verdict,
    observed,
    needs: doubt?.needs,
    message: [...narrative, ...prose, ...offer, ...other].map(said).join(' '),
    blame,
    reasons: causes.map(({ reason }) => reason),
    fix,
  };
  return report(record, () => [
    ...narrative.flatMap((text) => wrapped(said(text))),
    ...labelled.flatMap(([label, text]) => wrapped(said(text), `  ${label.padEnd(7)}`)),
    ...(fix.length > 0
      ? [...wrapped(`${capitalised(offerOf(remedy))}:`), ...fix.map((line) => `  ${line}`)]
      : []),
    ...other.flatMap((text) => wrapped(said(text))),
  ]);
}

const outcomeFields = (ending: Ending) =>
  ending.outcome === 'fault'
    ? { outcome: 'fault', ...faultFields(ending.fault) }
    : { outcome: ending.outcome };

/** What the model makes of zeros in place of unknown registers is no result. */
function outcomeUnmodelled(ending: Ending, verdict: Verdict, observed: bigint | undefined) {
  if (verdict !== 'unknown') return { outcome: verdict === 'fine' ? 'ok' : 'fault', code: observed };
  if (ending.outcome === 'unbacked') return { outcome: ending.outcome };
  return observed === undefined ? { outcome: 'unknown' } : { outcome: 'fault', code: observed };
}

function otherReading({ verdict, text }: Reading, causes: readonly Cause[]): string {
  const account = causes.some((cause) => cause.text === text) ? ', and the access was meant' : `: ${text}`;
  return `or, less likely, ${LEADS[verdict][0]}${account}`;
}
