import type { Va } from '../../core/address.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import type { Operands } from '../contract/operands.ts';
import { RadixMmu } from '../radix/mmu.ts';
import { type Features, featuresOf } from './features.ts';
import { X86Paging } from './paging.ts';
import { CR3_NO_FLUSH } from './registers.ts';

export class X86Mmu extends RadixMmu<X86Paging> {
  constructor(
    hardware: Hardware,
    geometry: TlbGeometry,
    private readonly options: Operands,
  ) {
    super(
      hardware,
      geometry,
      () => new X86Paging(hardware.registers, featuresOf(hardware.registers, options)),
    );
  }

  /** INVLPG drops the upper entries of the whole address space, whatever address it names. */
  override invalidate(address: Va): void {
    super.invalidate(address);
    this.walkCache.invalidate(({ asid }) => asid === this.paging.asid);
  }

  /** Intel SDM volume 3A, "Operations that Invalidate TLBs and Paging-Structure Caches". */
  override writeRegister(name: string, value: bigint): void {
    const { registers } = this.hardware;
    const before = featuresOf(registers, this.options);
    registers.set(name, name === 'cr3' ? value & ~CR3_NO_FLUSH : value);

    const { features: after, asid } = this.paging;
    if (name === 'cr3') {
      if (!(after.pcids && value & CR3_NO_FLUSH))
        this.tlb.drop((entry) => !entry.global && entry.asid === asid);
    } else if (dropsEverything(before, after)) {
      this.tlb.drop();
    } else if (after.smep && !before.smep) {
      this.tlb.drop((entry) => entry.global || entry.asid === asid);
    }
  }
}

function dropsEverything(before: Features, after: Features): boolean {
  const changed = (['mode', 'paging', 'globalPages', 'pse'] as const).some(
    (name) => before[name] !== after[name],
  );
  return changed || (before.pcids && !after.pcids);
}
