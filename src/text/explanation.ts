import type { Explanation } from '../analysis/why/explain.ts';
import { Operands } from '../arch/contract/operands.ts';
import type { Machine } from '../arch/machine.ts';
import type { AccessResult } from '../core/access.ts';
import { rangeOf } from '../core/address.ts';
import type { Change } from '../core/fault.ts';
import { hex, listed } from '../core/format.ts';
import type { Timeline } from '../debugger/timeline.ts';
import { writeOperands } from '../language/operands.ts';
import { type Report, report } from '../task/output.ts';
import { wrapped } from './columns.ts';

function commandFor(change: Change, { architecture, mmu }: Machine): string {
  if (change.kind === 'poke') return `poke${change.size * 8} ${hex(change.pa)} ${hex(change.value)}`;
  if (change.kind === 'set')
    return `set ${change.name} ${change.value < 10n ? change.value : hex(change.value)}`;
  if (change.kind === 'invlpg') return mmu.tables.invalidation?.(change.va) ?? `invlpg ${hex(change.va)}`;
  return ['tlbload', ...writeOperands(Operands.of(change.operands), architecture.tlbOperands)].join(' ');
}

function verdictOn({ request, va, ending, stale }: AccessResult, surprising: boolean): string {
  const subject = `the ${request.kind} of ${hex(request.va)}${va === request.va ? '' : `, where it crosses into ${hex(va)},`}`;
  if (ending.outcome === 'unbacked')
    return `${subject} cannot be translated, because a table is outside memory`;
  if (ending.outcome === 'fault')
    return `${subject} raises ${ending.fault.name}, code ${hex(ending.fault.code)} (${ending.fault.meaning})`;
  return `${subject} reaches ${hex(ending.pa)}${stale ? ', through a stale TLB entry' : surprising ? ', but perhaps should not' : ', as the tables say it should'}`;
}

/** Which write outdated a stale entry, and which invalidation should have followed it. */
function staleHistory(timeline: Timeline, { stale }: AccessResult): string[] {
  if (!stale) return [];
  const writes = stale.changed.map(({ pa, size }) => timeline.lastWriteTo(rangeOf(pa, size))?.line);
  const named = writes.flatMap((line) =>
    line ? `\`${line.text}\`${line.origin ? ` (line ${line.origin.line})` : ''}` : [],
  );
  const write = named.length > 0 ? `it was outdated by ${listed([...new Set(named)])}, and ` : '';
  return [`${write}no \`${stale.invalidation}\` followed the change`];
}

export function explanationReport(
  timeline: Timeline,
  result: AccessResult,
  { causes, blame, remarks, remedy, mended }: Explanation,
  story: readonly string[],
): Report {
  const { request, ending } = result;
  const fix = remedy.map((change) => commandFor(change, timeline.machine));
  const verdict = verdictOn(result, blame.length > 0);
  const because = causes.map(({ text }) => text);
  const mendedPa = mended?.pa;
  const cured =
    mendedPa !== undefined && fix.length === 0 ? [`it would succeed now, and reach ${hex(mendedPa)}`] : [];
  const notes = [...staleHistory(timeline, result), ...remarks, ...cured];
  const effect = mendedPa === undefined ? '' : `, so that it reaches ${hex(mendedPa)}`;
  const offer =
    ending.outcome === 'ok'
      ? 'to put it right'
      : mended?.isGuess
        ? `one way to mend it${effect} (the frames are a guess)`
        : `to mend it${effect}`;
  const message = [
    ...story,
    verdict,
    ...because,
    ...notes,
    ...(fix.length > 0 ? [`${offer}: ${fix.join('; ')}`] : []),
  ]
    .map(sentence)
    .join(' ');
  const fault = ending.outcome === 'fault' ? { fault: ending.fault.name, code: ending.fault.code } : {};
  const record = {
    type: 'explanation',
    va: request.va,
    kind: request.kind,
    outcome: ending.outcome,
    ...fault,
    message,
    blame,
    reasons: causes.map(({ reason }) => reason),
    fix,
  };
  return report(record, () => [
    ...[...story, verdict].flatMap((text) => wrapped(sentence(text))),
    ...because.flatMap((text) => wrapped(sentence(text), '  cause  ')),
    ...notes.flatMap((text) => wrapped(sentence(text), '  note   ')),
    ...(fix.length > 0 ? [`${capitalised(offer)}:`, ...fix.map((line) => `  ${line}`)] : []),
  ]);
}

/** Names such as `satp` keep their case. */
const capitalised = (text: string) =>
  text.replace(
    /^(?:the|this|it|no|a|one|to|with|neither|physical|duplicate)\b/,
    (word) => word.charAt(0).toUpperCase() + word.slice(1),
  );
export const sentence = (text: string) => `${capitalised(text)}.`;
