// Why a guest is stopped, where that shows without having seen it stop.
import { type GuestProfile, type GuestTraps, withoutBanked } from '../arch/contract/guest-profile.ts';
import type { Diagnosis, Incident } from '../arch/contract/incident.ts';
import { DECODER } from './decoder/index.ts';
import { retrying } from './retrying.ts';
import type { Snapshot } from './stub/stub.ts';

interface Finding {
  readonly reason: 'paused' | 'shutdown' | 'triple-fault' | 'trap-loop' | 'exception';
  readonly incident?: Incident;
}

/** Selects the CPU that is to blame, if one is. */
export async function examine(snapshot: Snapshot, { traps }: GuestProfile): Promise<Finding> {
  if (snapshot.shutDown) return traps ? examineCrash(snapshot, traps) : { reason: 'shutdown' };
  const { machine, reading } = snapshot;
  const { registers, architecture } = machine;
  const selected = registers.cpu;
  for (const cpu of new Set([selected, ...reading.cpus.keys()])) {
    registers.select(cpu);
    const incident = await retrying(
      () => architecture.traps?.loop?.(machine) ?? traps?.restingException(machine),
    );
    if (incident) return { reason: incident.isLoop ? 'trap-loop' : 'exception', incident };
  }
  registers.select(selected);
  return { reason: 'paused' };
}

/** One whose handler was installed too late to get a breakpoint, and has hung. */
export function missedException(
  { machine, reading }: Snapshot,
  { traps, isHung }: GuestProfile,
): Promise<Incident | undefined> {
  return retrying(() => (traps && isHung(machine, reading) ? traps.restingException(machine) : undefined));
}

async function examineCrash({ machine, reading }: Snapshot, traps: GuestTraps): Promise<Finding> {
  let worst: (Diagnosis & { cpu: number }) | undefined;
  for (const cpu of reading.cpus.keys()) {
    machine.registers.select(cpu);
    const diagnosis = await retrying(() => traps.tripleFault(machine, { reading, decoder: DECODER }));
    if (diagnosis && diagnosis.weight > (worst?.weight ?? 0)) worst = { ...diagnosis, cpu };
  }
  machine.registers.select(worst?.cpu ?? 0);
  if (!worst) return { reason: 'shutdown' };
  const headline = machine.registers.cpuCount > 1 ? `${worst.headline}, on CPU ${worst.cpu}` : worst.headline;
  return { reason: 'triple-fault', incident: { ...worst, headline, general: reading.cpus[worst.cpu] } };
}

/** At a handler's first instruction, the trap has changed no general register but the two pointers. */
export function withGeneral(incident: Incident, { machine, reading }: Snapshot): Incident {
  const { ip, sp } = incident.pointers ?? {};
  const atTrap: Record<string, bigint | undefined> = { pc: ip, eip: ip, rip: ip, sp, esp: sp, rsp: sp };
  const now = Object.entries(
    withoutBanked(reading.cpus[machine.registers.cpu] ?? {}, machine.architecture.guest?.vectors),
  );
  return {
    ...incident,
    general: Object.fromEntries(now.map(([name, value]) => [name, atTrap[name] ?? value])),
  };
}
