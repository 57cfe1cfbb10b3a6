import type { AccessRequest, Resolution } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Steps } from '../../core/step-event.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import type { StaleRegister } from '../../core/translation.ts';
import type { Operands } from '../contract/operands.ts';
import { RadixMmu } from '../radix/mmu.ts';
import { type Features, featuresOf } from './features.ts';
import { X86Paging } from './paging.ts';
import { PdpteRegisters, reloadsPdptes, throughStale } from './pdptes.ts';
import { CR3_NO_FLUSH, PDPTES } from './registers.ts';

export class X86Mmu extends RadixMmu<X86Paging> {
  readonly pdptes = new PdpteRegisters(this.hardware);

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

  override translate(request: AccessRequest): Steps<Resolution> {
    if (!this.paging.holdsPdptes) return super.translate(request);
    this.pdptes.ensureLoaded(this.paging.trees[0].root);
    const stale = this.stalePdpte(request.va);
    return stale ? throughStale(stale, super.translate(request)) : super.translate(request);
  }

  stalePdpte(va: Va): StaleRegister | undefined {
    const [tree] = this.paging.trees;
    const stale = this.pdptes.staleness(tree, va);
    const cached = stale && this.tlb.entries[this.tlb.find(va, 0)];
    return cached?.global ? this.pdptes.staleness(tree, va, cached.va) : stale;
  }

  dropHeldEntries(): void {
    this.pdptes.unload();
  }

  /** INVLPG drops the upper entries of the whole address space, whatever address it names. */
  override invalidate(address: Va): void {
    // LAM does not apply to it, so a tagged address matches no page.
    if (this.paging.untagged(address) === address) super.invalidate(address);
    if (!this.paging.guest) this.walkCache.invalidate(({ asid }) => asid === this.paging.asid);
  }

  /** Intel SDM volume 3A, "Operations that Invalidate TLBs and Paging-Structure Caches". */
  override writeRegister(name: string, value: bigint): void {
    const { registers } = this.hardware;
    const before = featuresOf(registers, this.options);
    const entersOrLeaves = name === 'eptp' && (registers.get(name) === 0n) !== (value === 0n);
    // Without a VPID, the guest shares the host's tag, and so each entry and exit drops them both.
    if (entersOrLeaves && registers.get('vpid') === 0n) this.tlb.drop(({ guest }) => !guest?.vmid);
    if (reloadsPdptes(name, registers.get(name), value)) this.pdptes.unload();
    // Or else the first access would load over it.
    if (PDPTES.includes(name) && this.paging.holdsPdptes) this.pdptes.ensureLoaded(this.paging.trees[0].root);
    registers.set(name, name === 'cr3' ? value & ~CR3_NO_FLUSH : value);

    const { features: after, asid } = this.paging;
    if (name === 'cr3') {
      if (!(after.pcids && value & CR3_NO_FLUSH))
        this.dropOwn((entry) => !entry.global && entry.asid === asid);
    } else if (dropsEverything(before, after)) {
      this.dropOwn();
    } else if (after.smep && !before.smep) {
      this.dropOwn((entry) => entry.global || entry.asid === asid);
    }
  }
}

function dropsEverything(before: Features, after: Features): boolean {
  const changed = (['mode', 'paging', 'globalPages', 'pse'] as const).some(
    (name) => before[name] !== after[name],
  );
  return changed || (before.pcids && !after.pcids);
}
