import type { Va } from '../../core/address.ts';

import type { MachineView } from '../contract/machine-view.ts';

const LONGEST = 6;

/**
 * Whether the selected CPU only waits and jumps, round and round. `distanceAt` gives how far such an
 * instruction moves the CPU, and is undefined for any other.
 */
export function isIdleLoop(machine: MachineView, distanceAt: (va: Va) => bigint | undefined): boolean {
  const ip = machine.registers.get('ip');
  const seen = new Set<Va>();
  for (let va = ip; seen.size < LONGEST; ) {
    const distance = distanceAt(va);
    if (distance === undefined) return false;
    seen.add(va);
    va += distance;
    if (seen.has(va)) return machine.rehearseAfresh('fetch', ip).ending.outcome === 'ok';
  }
  return false;
}
