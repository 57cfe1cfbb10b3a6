import type { AccessRequest, Resolution } from '../../core/access.ts';
import { alignDown, type Va } from '../../core/address.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Steps } from '../../core/step-event.ts';
import type { TlbGeometry, TlbTag } from '../../core/tlb.ts';
import { refuse } from '../common/bypass.ts';
import { RadixMmu } from '../radix/mmu.ts';
import { alignmentChecked } from './causes.ts';
import { IN_GROUP } from './entries.ts';
import { GROUP } from './layouts.ts';
import { Arm32Paging } from './paging.ts';

/** The TLB keeps a supersection or a large page in parts, and any of its addresses reaches them all. */
export function isOfPage(entry: TlbTag & { readonly attributes?: number }, va: Va): boolean {
  const size = (entry.attributes ?? 0) & IN_GROUP ? BigInt(GROUP) * entry.size : entry.size;
  return alignDown(entry.va, size) === alignDown(va, size);
}

export class Arm32Mmu extends RadixMmu<Arm32Paging> {
  constructor(hardware: Hardware, geometry: TlbGeometry) {
    super(hardware, geometry, () => new Arm32Paging(hardware.registers));
  }

  /** Armv7-A ARM, A3.2.1: a doubleword needs only the alignment of a word. */
  override translate(request: AccessRequest): Steps<Resolution> {
    const { paging } = this;
    const alignment = Math.min(request.size, 4);
    const isRefused =
      paging.controls.checksAlignment && request.kind !== 'fetch' && request.va % BigInt(alignment) !== 0n;
    return isRefused
      ? refuse(request.va, paging.fault([alignmentChecked(request, alignment)], request))
      : super.translate(request);
  }

  override invalidate(va: Va): void {
    this.tlb.drop((entry) => isOfPage(entry, va));
  }

  /** The TLB holds the entries of one format at a time. */
  override writeRegister(name: string, value: bigint): void {
    const { format } = this.paging.controls;
    super.writeRegister(name, value);
    if (this.paging.controls.format !== format) this.tlb.drop();
  }
}
