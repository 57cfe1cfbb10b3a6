import type { Machine } from '../arch/machine.ts';

/** A remark for each feature that is on and that the answer leaves out. */
export function unmodelledIn(machine: Machine): string[] {
  return [...(machine.architecture.unmodelled?.(machine) ?? [])];
}
