import { mask } from '../../core/bits.ts';
import type { Registers } from '../../core/registers.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import { PageTlbStorage } from '../common/page-tlb-storage.ts';
import { Operands } from '../contract/operands.ts';
import { attributesFor, PAGE_SIZE, usualRights } from './entries.ts';
import { segmentOf } from './segments.ts';

/** The TLB is keyed by VSID and the address within the segment, and holds PP and G in place of rights. */
export class PpcStorage extends PageTlbStorage {
  constructor(
    private readonly registers: Registers,
    tlb: Tlb<Translation>,
  ) {
    super(tlb, () => ({ size: PAGE_SIZE, asid: 0, vaBits: 32 }));
  }

  override loadTlb(operands: Operands): number {
    const va = operands.value('va') ?? 0n;
    const attributes =
      operands.count('attributes') ?? attributesFor(operands.count('rights') ?? usualRights(0));
    const keyed = Operands.of({
      asid: BigInt(segmentOf(this.registers, va & mask(31)).vsid),
      ...Object.fromEntries(operands.values),
      va: va & ~mask(31, 28),
      attributes: BigInt(attributes),
      rights: BigInt(usualRights(attributes)),
    });
    return super.loadTlb(keyed);
  }
}
