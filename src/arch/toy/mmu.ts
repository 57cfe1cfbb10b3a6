import type { Hardware } from '../../core/hardware.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import { RadixMmu } from '../radix/mmu.ts';
import type { Geometry } from './geometry.ts';
import { ToyPaging } from './paging.ts';

export class ToyMmu extends RadixMmu<ToyPaging> {
  constructor(hardware: Hardware, tlb: TlbGeometry, geometry: Geometry) {
    super(hardware, tlb, () => new ToyPaging(geometry, hardware.registers.get('root')));
  }

  override writeRegister(name: string, value: bigint): void {
    super.writeRegister(name, value);
    if (name === 'root') this.tlb.drop();
  }
}
