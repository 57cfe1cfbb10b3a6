import { missingRoot } from '../analysis/missing-root.ts';
import type { Incident } from '../arch/contract/incident.ts';
import type { AccessKind } from '../core/access.ts';
import type { Va } from '../core/address.ts';
import { fits } from '../core/bits.ts';
import { hex } from '../core/format.ts';
import { parseScript } from './script.ts';
import type { Session } from './session.ts';

/** Makes the access that faulted in a real guest ready to be stepped, and to be explained by `why`. */
export function takeUpIncident(session: Session, incident: Incident): void {
  const { access, registers = {} } = incident;
  session.recordIncident(incident);
  session.machine.registers.setAll(registers);
  if (access) enqueueWalk(session, access.va, access.kind, 'the access that faulted');
}

/** Gives an image or a guest something to step at once: the fetch of its next instruction. */
export function offerFirstWalk(session: Session): void {
  const { timeline, machine } = session;
  const ip = machine.registers.known('ip');
  const isIdle = !timeline.upcoming && !timeline.last && !timeline.current && !session.incident;
  if (ip !== undefined && isIdle && !missingRoot(machine, ip))
    enqueueWalk(session, ip, 'fetch', 'the next instruction');
}

function enqueueWalk(
  { timeline, machine, commands }: Session,
  va: Va,
  kind: AccessKind,
  comment: string,
): void {
  const provenance = { name: 'walk', isFile: false, directory: '.', trusted: false };
  const [walk] = parseScript(`walk ${hex(va)} ${kind}  # ${comment}`, provenance, commands).setup;
  if (walk && fits(va, machine.mmu.vaBits)) timeline.enqueue(walk);
}
