import type { AccessRequest, Resolution } from '../../core/access.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Steps } from '../../core/step-event.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import { refuse } from '../common/bypass.ts';
import { RadixMmu } from '../radix/mmu.ts';
import { Aarch64Paging } from './paging.ts';
import { regimeOf } from './regime.ts';

export class Aarch64Mmu extends RadixMmu<Aarch64Paging> {
  constructor(hardware: Hardware, geometry: TlbGeometry) {
    super(hardware, geometry, () => new Aarch64Paging(hardware.registers));
  }

  override translate(request: AccessRequest): Steps<Resolution> {
    const { paging } = this;
    const cause = paging.refusalOf(request);
    return cause ? refuse(request.va, paging.fault([cause], request)) : super.translate(request);
  }

  /** Hardware tags each entry with its regime. This TLB holds those of one regime at a time, and those of guests. */
  override writeRegister(name: string, value: bigint): void {
    const { registers } = this.hardware;
    const before = regimeOf(registers);
    super.writeRegister(name, value);
    if (regimeOf(registers) !== before) this.tlb.drop(({ guest }) => !guest);
  }
}
