// Where the path of a failed access breaks, and the bits that broke it.
import { type AccessResult, causesOf } from '../../core/access.ts';
import type { Pa } from '../../core/address.ts';
import { type Cause, causesText, NO_FRAMES } from '../../core/fault.ts';
import type { StepEvent } from '../../core/step-event.ts';
import { blameBits, entryIn, rowAt } from './entries.ts';
import { type Box, type Diagram, lastTable } from './model.ts';

const reasonOf = ({ reason }: Cause) =>
  reason === 'private-memory' || reason === 'physical-protection'
    ? 'denied by physical memory protection'
    : reason.replace(/-(?!only)/g, ' ').replace('tlb', 'TLB');

const registersOf = ({ culprits }: Cause) =>
  culprits.flatMap((name) => (typeof name === 'string' && !name.startsWith('tlb') ? name.toUpperCase() : []));

/** The bits at fault are those that the remedy would change. */
function mendedBits(cause: Cause, pa: Pa, value: bigint): bigint {
  return cause
    .mend(NO_FRAMES)
    .reduce(
      (bits, change) => (change.kind === 'poke' && change.pa === pa ? bits | (change.value ^ value) : bits),
      0n,
    );
}

function blameEntry(box: Box, cause: Cause, pa: Pa, hit: StepEvent | undefined): void {
  const index = rowAt(box, pa);
  if (index === undefined) return;
  const { value, fields } = entryIn(box, index);
  // The TLB's copy is older than the marks that its own walk made.
  const judged = hit?.page?.sources?.find((source) => source.pa === pa)?.value ?? value;
  const bits = (box.blame?.index === index ? box.blame.bits : 0n) | mendedBits(cause, pa, judged);
  if (!bits && box.rejected.has(index)) return;
  // An empty entry has no remedy without a frame. Its first field is the one that says it is present.
  const absent = cause.reason === 'not-present' ? (fields[0]?.mask ?? 0n) : 0n;
  blameBits(box, index, bits || absent, reasonOf(cause), registersOf(cause)[0]);
  if (!box.chosen.includes(index)) box.chosen = [index];
}

/** An entry of the first group was one bit from matching, so that group comes back into view. */
function returnToGroup({ tables }: Diagram, group: Box): void {
  const [hashTable] = tables;
  if (!hashTable) return;
  hashTable.chosen.reverse();
  const [secondary = 0, primary = 0] = hashTable.chosen;
  hashTable.found.set(primary, 'primary').set(secondary, 'no match');
  hashTable.rejected.add(secondary).delete(primary);
  hashTable.heading = hashTable.note = undefined;
  tables[1] = group;
}

function breakPath(diagram: Diagram, hit: StepEvent | undefined): void {
  const { tables, frame, turns, root } = diagram;
  const [turn, last] = [turns.at(-1), lastTable(diagram)];
  if (hit && turn) turn.isBroken = true;
  if (hit || [...tables, frame].some((box) => box.isBroken || box.isBarred)) return;
  const culprit = tables.find((box) => box.blame) ?? tables.findLast((box) => box.found.size > 0);
  if (culprit) culprit.isBroken = true;
  else root.isBroken = root.isAsked || root.leadsOn;
  if (last && !last.blame && last.chosen.some((index) => last.rejected.has(index)))
    last.note = { words: ['no match'], tone: 'bad' };
}

/** `hit` is the step that gave the translation, if the TLB did. */
export function addFailure(diagram: Diagram, { ending }: AccessResult, hit: StepEvent | undefined): void {
  const causes = causesOf(ending);
  const boxes = [...diagram.tables, ...(diagram.firstGroup ? [diagram.firstGroup] : [])];
  // The tables are not to blame for what a stale entry says.
  for (const cause of hit?.stale ? [] : causes) {
    for (const pa of cause.culprits.filter((culprit) => typeof culprit === 'bigint'))
      for (const box of boxes) blameEntry(box, cause, pa, hit);
  }
  if (diagram.firstGroup?.blame) returnToGroup(diagram, diagram.firstGroup);
  breakPath(diagram, hit);

  const name = ending.outcome === 'fault' ? ending.fault.name : 'the walk cannot go on';
  const reasons = [...new Set(causes.map(reasonOf))].join(', ');
  const registers = [...new Set(causes.flatMap(registersOf))].join(', ');
  const words = hit?.stale
    ? [`${name}: ${reasons}, says a stale TLB entry`, `${name}, from a stale TLB entry`]
    : [
        `${name}: ${causesText(causes)}`,
        ...(ending.outcome === 'fault'
          ? [`${name}: ${reasons}${registers && ` (${registers})`}`]
          : [causesText(causes)]),
        name,
      ];
  diagram.verdict = { words, tone: 'bad' };
}
