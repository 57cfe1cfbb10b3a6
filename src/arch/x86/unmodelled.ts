import { bit } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { X86Mmu } from './mmu.ts';
import { CR4 } from './registers.ts';

/** Where AMD's CPUs have the address bit that asks for encryption. */
const C_BITS = [47, 51];

/** No source gives the registers that turn encryption on, but a kernel that uses it marks its root too. */
function encryptionBit({ mmu, memory }: MachineView<X86Mmu>): number | undefined {
  const { root } = mmu.paging.trees[0];
  if (memory.holds(root, 1)) return undefined;
  return C_BITS.find((position) => root & bit(position) && memory.holds(root ^ bit(position), 1));
}

export function unmodelled(machine: MachineView<X86Mmu>): string[] {
  const { paging, long } = machine.mmu.paging.features;
  if (!paging) return [];
  const cr4 = machine.registers.get('cr4');
  const cBit = encryptionBit(machine);
  return [
    long &&
      isSet(cr4, CR4.PKS) &&
      'CR4.PKS is set, and supervisor protection keys are not modelled: PKRS may forbid a data access to a kernel page',
    isSet(cr4, CR4.CET) &&
      'CR4.CET is set, and shadow stacks are not modelled: their pages show as read-only, and their accesses are not checked',
    cBit !== undefined &&
      `CR3 has bit ${cBit} set, which may be AMD's C-bit, and memory encryption is not modelled: that bit is read as part of each address`,
  ].filter((clause) => clause !== false);
}
