import type { Hardware } from '../../core/hardware.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import type { Operands } from '../contract/operands.ts';
import { RadixMmu } from '../radix/mmu.ts';
import { RiscvPaging } from './paging.ts';
import type { Xlen } from './registers.ts';

export class RiscvMmu extends RadixMmu<RiscvPaging> {
  constructor(hardware: Hardware, geometry: TlbGeometry, options: Operands, xlen: Xlen) {
    super(hardware, geometry, () => new RiscvPaging(hardware, xlen, options));
  }
}
