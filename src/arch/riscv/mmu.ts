import type { Hardware } from '../../core/hardware.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import type { OperandSpec, Operands } from '../contract/operands.ts';
import { RadixMmu } from '../radix/mmu.ts';
import { RiscvPaging } from './paging.ts';
import type { Xlen } from './registers.ts';

export const OPTIONS: readonly OperandSpec[] = [
  { name: 'ad', kind: ['hardware', 'fault'], summary: 'whether the hart sets A and D, or faults (hardware)' },
];

export class RiscvMmu extends RadixMmu<RiscvPaging> {
  constructor(hardware: Hardware, geometry: TlbGeometry, options: Operands, xlen: Xlen) {
    const marksInHardware = options.values.get('ad') !== 'fault';
    super(hardware, geometry, () => new RiscvPaging(hardware.registers, xlen, marksInHardware));
  }
}
