import type { Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import { PAGE_OPERANDS } from '../common/page-operands.ts';
import { PageTlbStorage } from '../common/page-tlb-storage.ts';
import { Operands } from '../contract/operands.ts';
import { PAGE_SIZE } from './entries.ts';

/** Its entries have no size, ASID or flags to save. */
export class SoftStorage extends PageTlbStorage {
  constructor(tlb: Tlb<Translation>) {
    super(tlb, () => ({ size: PAGE_SIZE, asid: 0, vaBits: 32 }));
  }

  override tlbOperands(slot: number): Operands {
    const { values } = super.tlbOperands(slot);
    return new Operands(
      new Map([...values].filter(([name]) => PAGE_OPERANDS.some((spec) => spec.name === name))),
    );
  }
}
