import type { Hardware } from '../../core/hardware.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import { RadixMmu } from '../radix/mmu.ts';
import { Aarch64Paging } from './paging.ts';

export class Aarch64Mmu extends RadixMmu<Aarch64Paging> {
  constructor(hardware: Hardware, geometry: TlbGeometry) {
    super(hardware, geometry, () => new Aarch64Paging(hardware.registers));
  }
}
