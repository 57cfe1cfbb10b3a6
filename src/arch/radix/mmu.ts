import type { AccessRequest, Resolution } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Steps } from '../../core/step-event.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import { dropPage, walkCycle } from '../../core/walk-cycle.ts';
import { BaseMmu } from '../common/base-mmu.ts';
import { bypass, refuse } from '../common/bypass.ts';
import { PageTlbStorage } from '../common/page-tlb-storage.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import type { MmuTables } from '../contract/mmu-tables.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { RadixDisplay } from './display.ts';
import { guarded } from './guard.ts';
import type { Paging } from './paging.ts';
import { RadixTables } from './tables.ts';
import { smallestPage } from './tree.ts';
import { WalkCache } from './walk-cache.ts';
import { RadixWalker } from './walker.ts';

/** The MMU of a machine that walks a radix tree. `describe` reads the registers and says how. */
export class RadixMmu<P extends Paging = Paging> extends BaseMmu {
  override readonly tables: MmuTables = new RadixTables(this.hardware.memory, () => this.walker);
  override readonly display: MmuDisplay = new RadixDisplay(() => this.walker);
  override readonly storage: TlbStorage = new PageTlbStorage(this.tlb, (operands) => ({
    size: this.pageSize,
    asid: this.paging.asid,
    // A saved entry may come from a wider mode than the present one.
    vaBits: operands.value('slot') === undefined ? this.vaBits : 64,
  }));
  readonly walkCache: WalkCache = new WalkCache(this.hardware, () => this.paging);
  private configured: { revision: number; walker: RadixWalker<P> } | undefined;

  constructor(
    hardware: Hardware,
    geometry: TlbGeometry,
    private readonly describe: () => P,
  ) {
    super(hardware, geometry);
    this.tlb.onDrop = (doomed) => this.walkCache.invalidate(doomed);
  }

  get paging(): P {
    return this.walker.paging;
  }

  get vaBits(): number {
    return this.paging.vaBits;
  }

  override get user(): boolean {
    return this.paging.user;
  }

  override get pageSize(): bigint {
    return smallestPage(this.paging.treeFor(0n).levels);
  }

  translate(request: AccessRequest): Steps<Resolution> {
    const { walker } = this;
    const { paging } = walker;
    const va = paging.untagged(request.va, request.kind);
    const why = paging.bypass(request.kind);
    const flaw = why && !paging.off ? undefined : paging.addressFlaw(va);
    if (flaw) return refuse(request.va, paging.fault([flaw], request));
    const translation = why
      ? bypass(why, request.va, BigInt(va), bit(paging.vaBits))
      : walkCycle(walker, request, va, paging.asid);
    return paging.guard ? guarded(paging.guard, request, translation) : translation;
  }

  override invalidate(address: Va): void {
    const { paging } = this;
    const va = paging.untagged(address);
    if (paging.invalidatesEveryAsid) super.invalidate(va);
    else dropPage(this.tlb, va, paging.asid);
  }

  /** The walker for the registers as they are now. */
  private get walker(): RadixWalker<P> {
    const { revision } = this.hardware.registers;
    if (this.configured?.revision !== revision) {
      this.configured = {
        revision,
        walker: new RadixWalker(this.hardware, this.tlb, this.describe(), this.walkCache),
      };
    }
    return this.configured.walker;
  }
}
