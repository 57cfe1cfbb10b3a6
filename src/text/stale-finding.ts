// What the sanitizer has found, as a record and as lines.
import { hex } from '../core/format.ts';
import type { StaleFinding } from '../guest/sanitizer/findings.ts';
import type { Symbols } from '../sources/symbols/symbols.ts';
import { type Report, report } from '../task/output.ts';
import { wrapped } from './columns.ts';
import { frameFields } from './frames.ts';
import { placeText } from './places.ts';
import { sentence } from './sentence.ts';
import { writerLines } from './writes.ts';

const RULE = 'missing-invalidation';
const CHANGES = { removed: 'was unmapped', moved: 'was moved to another frame', downgraded: 'lost a right' };

function messageOf({ stale: { va, change, cached, culprit }, use }: StaleFinding, symbols: Symbols): string {
  const page = `the ${cached.global ? 'global ' : ''}page at ${hex(va)} ${CHANGES[change]}`;
  const how = culprit.kind === 'load' ? ' as another root was loaded' : '';
  const held = `the TLB could still hold its old entry, for frame ${hex(cached.pa)}`;
  if (use.kind === 'return') return `${page}${how}, and at the return to user mode ${held}`;
  const { ip, isAfter } = use;
  const [place] = use.mode === 'kernel' && ip !== undefined ? symbols.placesAt(isAfter ? ip - 1n : ip) : [];
  const where =
    ip === undefined
      ? "at an ip that QEMU's log leaves out"
      : `${isAfter ? 'just before' : 'at'} ip ${hex(ip)}${place ? ` (${placeText(place)})` : ''}`;
  return `${page}${how}, and ${use.mode === 'user' ? 'user mode' : 'the kernel'} used it ${where} while ${held}`;
}

export function staleFindingReport(finding: StaleFinding, symbols: Symbols, namesCpu: boolean): Report {
  const { severity, cpu, stale, frames, use, missing } = finding;
  const message = messageOf(finding, symbols);
  const isLoad = stale.culprit.kind === 'load';
  const remedy = `${missing}, after the ${isLoad ? 'load' : 'write'}`;
  const record = {
    type: 'finding',
    rule: RULE,
    severity,
    message,
    blame: [],
    remedy,
    cpu,
    va: stale.va,
    change: stale.change,
    frames: frames.map(frameFields),
    use: { kind: use.kind, mode: use.mode, ip: use.ip ?? null },
    missing,
  };
  return report(record, () => [
    `${severity}: ${RULE}${namesCpu ? `, on CPU ${cpu}` : ''}`,
    ...wrapped(sentence(message), '  '),
    ...writerLines(isLoad ? 'The root was loaded' : 'The entry was written', { frames }, symbols).map(
      (line) => `  ${line}`,
    ),
    ...wrapped(remedy, '  missing: '),
  ]);
}
