import { missingRoot } from '../../analysis/missing-root.ts';
import type { Machine } from '../../arch/machine.ts';

/** The register that would say whether translation is on, if the source lacks it. It reads as zero, which looks like off. */
export function unknownModeRegister(machine: Machine): string | undefined {
  const space = machine.mmu.tables.addressSpace();
  const name = space.kind === 'none' ? space.register : undefined;
  if (!name || machine.registers.known(name) !== undefined) return undefined;
  return machine.registers.isPartial || missingRoot(machine) ? name : undefined;
}
