import type { Incident } from '../arch/outside-world.ts';
import { hex } from '../core/format.ts';
import { parseScript } from './language/script.ts';
import type { Session } from './session.ts';

/** Makes the access that faulted in a real guest ready to be stepped, and to be explained by `why`. */
export function takeUpIncident(session: Session, incident: Incident): void {
  const { access, registers = {} } = incident;
  session.incident = incident;
  session.machine.registers.setAll(registers);
  if (!access || access.va >> BigInt(session.machine.mmu.vaBits) !== 0n) return;
  const provenance = { name: 'guest', isFile: false, directory: '.', trusted: false };
  const [walk] = parseScript(
    `walk ${hex(access.va)} ${access.kind}  # the access that faulted`,
    provenance,
    session.commands,
  ).setup;
  if (walk) session.timeline.enqueue(walk);
}
