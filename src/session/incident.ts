import { missingRoot } from '../analysis/missing-root.ts';
import type { Incident } from '../arch/contract/incident.ts';
import type { AccessKind, AccessResult } from '../core/access.ts';
import type { Va } from '../core/address.ts';
import { fits } from '../core/bits.ts';
import { hex } from '../core/format.ts';
import type { Line } from '../debugger/line.ts';
import { untrusted } from './provenance.ts';
import { parseScript } from './script.ts';
import type { Reading, Session } from './session.ts';

/** The comments that mark a walk as offered, in a saved state too. */
const [FAULTED, NEXT_INSTRUCTION] = ['the access that faulted', 'the next instruction'];

/** After registers were read: makes the access that faulted, if any, ready to be stepped and to be explained by `why`. */
export function takeUpReading(
  session: Session,
  incident: Incident | undefined,
  general?: Reading['general'],
): void {
  session.machine.registers.setAll(incident?.registers ?? {});
  session.recordReading(incident, general);
  if (incident?.access && !missingRoot(session.machine, incident.access.va))
    enqueueWalk(session, incident.access.va, incident.access.kind, FAULTED);
}

export function isOfferedWalk({ comment, text }: Line): boolean {
  return (comment === NEXT_INSTRUCTION || comment === FAULTED) && text.startsWith('walk ');
}

/** The user's own access: the one under way, or else the last one, or else the one that waits to be stepped. */
export function ownAccess({ timeline, machine, incident, reading }: Session): AccessResult | undefined {
  const { current, taken, last, queue } = timeline;
  const isOwn = (line: Line | undefined) =>
    !line || !isOfferedWalk(line) || (line.comment === FAULTED && !incident);
  if (current && taken > 0) return isOwn(current.line) ? machine.rehearse(current.request) : undefined;
  if (last && last !== reading?.lastAccess && isOwn(timeline.stepsOf(last)[0]?.line)) return last;
  const waiting = isOwn(queue[0]) ? queue[0]?.accesses?.(machine).first : undefined;
  return waiting && machine.rehearse(waiting);
}

/** Whether the user has changed what the source gave. Supplying what it lacked does not count. */
export function hasEditedSource({ timeline, reading }: Pick<Session, 'timeline' | 'reading'>): boolean {
  const { registers, memory } = timeline.machine;
  if (!reading || timeline.lastEdit === reading.lastEdit) return false;
  const asRead = Object.entries(reading.registers[registers.cpu] ?? {});
  const isChanged = ([name, value]: [string, bigint]) =>
    !registers.find(name)?.isRecord && registers.get(name) !== value;
  return memory.editedRanges().length > 0 || asRead.some(isChanged);
}

/** Gives an image or a guest something to step at once: the fetch of its next instruction. */
export function offerFirstWalk(session: Session): void {
  const { timeline, machine } = session;
  const ip = machine.registers.known('ip');
  const isIdle = !timeline.upcoming && !timeline.last && !timeline.current && !session.incident;
  if (ip !== undefined && isIdle && !missingRoot(machine, ip))
    enqueueWalk(session, ip, 'fetch', NEXT_INSTRUCTION);
}

function enqueueWalk(
  { timeline, machine, commands }: Session,
  va: Va,
  kind: AccessKind,
  comment: string,
): void {
  const [walk] = parseScript(`walk ${hex(va)} ${kind}  # ${comment}`, untrusted('walk'), commands).setup;
  if (walk && fits(va, machine.mmu.vaBits)) timeline.enqueue(walk);
}
