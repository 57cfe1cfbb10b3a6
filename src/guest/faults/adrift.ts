import type { Incident } from '../../arch/contract/incident.ts';
import { hex } from '../../core/format.ts';
import type { Snapshot } from '../stub/stub.ts';

/** A PC takes memory that is not there for instructions, and runs through it with no fault. It may throw `NotFetched`. */
export function adrift({ machine }: Snapshot): Incident | undefined {
  const va = machine.registers.known('ip');
  if (va === undefined || machine.hasPartialMemory) return undefined;
  const { ending, tlb } = machine.rehearseAfresh('fetch', va);
  // Firmware runs from ROM, at its own address.
  if (ending.outcome !== 'ok' || tlb === 'bypass' || ending.pa === va) return undefined;
  if (machine.memory.holds(ending.pa, 1) || machine.architecture.landmark?.(ending.pa, machine))
    return undefined;
  return {
    headline: 'and the CPU is running where there is no memory',
    story: [`the guest took no fault here: it runs on through nothing, and has got to ${hex(va)}`],
    access: { kind: 'fetch', va },
  };
}
