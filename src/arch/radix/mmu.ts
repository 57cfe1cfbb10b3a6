import type { AccessRequest, Resolution } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Steps } from '../../core/step-event.ts';
import { covers, type GuestTag, isVisible, type TlbGeometry, type TlbTag } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import { walkCycle } from '../../core/walk-cycle.ts';
import { BaseMmu } from '../common/base-mmu.ts';
import { bypass, refuse } from '../common/bypass.ts';
import { PageTlbStorage } from '../common/page-tlb-storage.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import type { MmuTables } from '../contract/mmu-tables.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { firstPageOf } from './combined.ts';
import { RadixDisplay } from './display.ts';
import { guarded } from './guard.ts';
import { NestedWalker } from './nested-walker.ts';
import type { Paging } from './paging.ts';
import { sweepTable } from './sweep.ts';
import { RadixTables } from './tables.ts';
import { smallestPage } from './tree.ts';
import { WalkCache } from './walk-cache.ts';
import { RadixWalker } from './walker.ts';

/** The walkers for one revision of the registers. */
interface Walkers<P extends Paging> {
  readonly revision: number;
  readonly walker: RadixWalker<P>;
  readonly nested: NestedWalker | undefined;
}

/** The MMU of a machine that walks a radix tree. `describe` reads the registers and says how. */
export class RadixMmu<P extends Paging = Paging> extends BaseMmu {
  override readonly tables: MmuTables = new RadixTables(
    this.hardware.memory,
    () => this.walker,
    () => this.nested,
  );
  override readonly display: MmuDisplay = new RadixDisplay(() => this.walker);
  override readonly storage: TlbStorage = new PageTlbStorage(this.tlb, (operands) => ({
    size: this.pageSize,
    asid: this.paging.asid,
    // A saved entry may come from a wider mode than the present one.
    vaBits: operands.value('slot') === undefined ? this.vaBits : 64,
    guest: operands.value('slot') === undefined ? this.paging.guest : undefined,
  }));
  readonly walkCache: WalkCache = new WalkCache(this.hardware, () => this.paging);
  private configured: Walkers<P> | undefined;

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

  /** Set while a second stage is in force. */
  get nested(): NestedWalker | undefined {
    return this.walkers.nested;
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
    const { walker, nested } = this.walkers;
    const { paging } = walker;
    const va = paging.untagged(request.va, request.kind);
    const why = paging.bypass(request.kind);
    const flaw = why && !paging.off ? undefined : paging.addressFlaw(va);
    if (flaw) return refuse(request.va, paging.fault([flaw], request));
    const translation = nested
      ? walkCycle(nested, request, va, paging.asid)
      : why
        ? bypass(why, request.va, BigInt(va), bit(paging.vaBits))
        : walkCycle(walker, request, va, paging.asid);
    return paging.guard ? guarded(paging.guard, request, translation) : translation;
  }

  sweepMisses(first: AccessRequest, stride: bigint, end: Va): number {
    return sweepTable(this.walker, this.hardware.memory, first, stride, end);
  }

  override invalidate(address: Va): void {
    const { paging } = this;
    const va = paging.untagged(address);
    this.dropOwn(
      (entry) => covers(entry, va) && (paging.invalidatesEveryAsid || isVisible(entry, paging.asid)),
    );
  }

  /** An invalidation by the running code: a guest's reaches only its own entries, and the host's none of them. */
  dropOwn(doomed: (entry: TlbTag) => boolean = () => true): void {
    const { guest } = this.paging;
    if (guest) this.dropOfGuests(({ vmid }) => vmid === guest.vmid, doomed);
    else this.tlb.drop((entry) => !entry.guest && doomed(entry));
  }

  /** `doomed` is shown the guest's own page, so that a large one goes with all its parts, and then the entry. */
  dropOfGuests(
    isMeant: (guest: GuestTag) => boolean,
    doomed: (page: TlbTag, entry: Translation) => boolean = () => true,
  ): void {
    this.tlb.discard((entry) => {
      return (
        entry.guest !== undefined &&
        isMeant(entry.guest) &&
        doomed({ ...firstPageOf(entry), guest: undefined }, entry)
      );
    });
  }

  private get walker(): RadixWalker<P> {
    return this.walkers.walker;
  }

  private get walkers(): Walkers<P> {
    const { revision } = this.hardware.registers;
    if (this.configured?.revision !== revision) {
      const walker = new RadixWalker(this.hardware, this.tlb, this.describe(), this.walkCache);
      const nested = walker.second && new NestedWalker(this.hardware, walker, walker.second);
      this.configured = { revision, walker, nested };
    }
    return this.configured;
  }
}
