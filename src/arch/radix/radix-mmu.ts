import type { AccessRequest, Resolution } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { type Cause, cause, poke } from '../../core/fault.ts';
import type { Hardware } from '../../core/hardware.ts';
import { USER } from '../../core/rights.ts';
import type { Steps } from '../../core/step-event.ts';
import type { TableFormat } from '../../core/table-format.ts';
import { covers, Tlb, type TlbGeometry } from '../../core/tlb.ts';
import { paOf, type Staleness, type Translation } from '../../core/translation.ts';
import { dropPage, walkCycle } from '../../core/walk-cycle.ts';
import { bypass, refuse } from '../common/bypass.ts';
import { loadPage, PAGE_COLUMNS, pageCells, pageOperands } from '../common/page-tlb.ts';
import type { Mmu } from '../contract/mmu.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import { type AddressPart, addressPart, type EntryEncoding, type TlbView } from '../contract/mmu-display.ts';
import type { AddressSpace, MmuTables } from '../contract/mmu-tables.ts';
import type { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { entryAt, pathOf, withoutRight } from './causes.ts';
import type { Paging } from './paging.ts';
import { RadixWalker } from './radix-walker.ts';
import { anchorsOf, pointsBack } from './self-map.ts';
import { smallestPage, type Tree } from './tree.ts';

/** The MMU of a machine that walks a radix tree. `describe` reads the registers and says how. */
export class RadixMmu<P extends Paging = Paging> implements Mmu {
  readonly tables: MmuTables = this;
  readonly display: MmuDisplay = this;
  readonly storage: TlbStorage = this;
  readonly tlb: Tlb<Translation>;
  private configured: { revision: number; paging: P; walker: RadixWalker } | undefined;

  constructor(
    readonly hardware: Hardware,
    geometry: TlbGeometry,
    private readonly describe: () => P,
  ) {
    this.tlb = new Tlb(hardware.journal, geometry);
  }

  get paging(): P {
    return this.configuration().paging;
  }

  get mode(): string {
    return this.paging.mode;
  }

  get vaBits(): number {
    return this.paging.vaBits;
  }

  get user(): boolean {
    return this.paging.user;
  }

  get pageSize(): bigint {
    return smallestPage(this.paging.treeFor(0n).levels);
  }

  get encoding(): EntryEncoding {
    return this.paging.encoding;
  }

  get formats(): readonly TableFormat[] {
    return this.paging.treeFor(0n).levels;
  }

  get shownRegisters(): readonly string[] {
    return this.paging.shownRegisters;
  }

  translate(request: AccessRequest): Steps<Resolution> {
    const { paging, walker } = this.configuration();
    const va = paging.untagged(request.va);
    const why = paging.bypass(request.kind);
    const flaw = why && !paging.off ? undefined : paging.addressFlaw(va);
    if (flaw) return refuse(request.va, paging.fault([flaw], request));
    return why
      ? bypass(why, request.va, BigInt(va), bit(paging.vaBits))
      : walkCycle(walker, request, va, paging.asid);
  }

  probe(address: Va): Pa | undefined {
    const { paging, walker } = this.configuration();
    const va = paging.untagged(address);
    if (paging.off) return paging.addressFlaw(va) ? undefined : BigInt(va);
    const translation = walker.lookUp(va);
    return translation && paOf(translation, va);
  }

  surprises(request: AccessRequest): readonly Cause[] {
    const { paging, walker } = this.configuration();
    const translation = paging.bypass(request.kind) ? undefined : walker.lookUp(paging.untagged(request.va));
    if (!translation) return [];
    return [
      ...(paging.detours?.(pathOf(paging, translation).slice(0, -1)) ?? []),
      ...(paging.leniencies?.(translation, request) ?? []),
      ...(paging.user && translation.selfMap ? this.userSelfMap(translation) : []),
    ];
  }

  writeRegister(name: string, value: bigint): void {
    this.hardware.registers.set(name, value);
  }

  invalidate(address: Va): void {
    const { paging } = this;
    const va = paging.untagged(address);
    if (paging.invalidatesEveryAsid) this.tlb.drop((entry) => covers(entry, va));
    else dropPage(this.tlb, va, paging.asid);
  }

  invalidation(va: Va): string {
    return this.paging.invalidation(va);
  }

  loadTlb(operands: Operands): number {
    // A saved entry may come from a wider mode than the present one.
    const vaBits = operands.value('slot') === undefined ? this.vaBits : 64;
    return loadPage(this.tlb, operands, { size: this.pageSize, asid: this.paging.asid, vaBits });
  }

  tlbOperands(slot: number): Operands {
    return pageOperands(this.tlb, slot);
  }

  staleness(slot: number): Staleness | undefined {
    return this.configuration().walker.staleness(slot);
  }

  addressSpace(root?: Pa): AddressSpace {
    const { paging } = this;
    if (root !== undefined) return { kind: 'trees', trees: [paging.treeAt(root)] };
    return paging.off ?? { kind: 'trees', trees: paging.trees };
  }

  treeOf(va: Va): Tree {
    return this.paging.treeFor(va);
  }

  rootRegisters(va?: Va): readonly string[] {
    return (va === undefined ? this.paging.trees : [this.treeOf(va)]).map((tree) => tree.register);
  }

  split(va: Va): readonly AddressPart[] {
    const { levels } = this.treeOf(va);
    return [
      ...levels.map((level) => addressPart(level.name, va, level.shift, level.indexBits, level.height)),
      addressPart('offset', va, 0, levels.at(-1)?.shift ?? 0),
    ];
  }

  tlbView(): TlbView {
    const { paging, walker } = this.configuration();
    const rows = this.tlb.used().map(({ slot, entry }) => {
      const tags = [entry.global && 'global', ...paging.tags(entry), entry.selfMap && 'self-map'];
      return {
        slot,
        cells: [...pageCells(entry), tags.filter(Boolean).join(' ')],
        active: walker.isActive(entry),
      };
    });
    return { columns: [...PAGE_COLUMNS, ''], rows };
  }

  private userSelfMap(translation: Translation): Cause[] {
    const { paging } = this;
    const anchors = anchorsOf(paging.treeFor(translation.va), this.hardware.memory);
    const entry = pathOf(paging, translation).find(
      ({ decoded, level }) => decoded.kind === 'table' && pointsBack(anchors, level, decoded.pa),
    );
    if (!entry) return [];
    const text = `${entryAt(entry)}, the recursive entry, allows user access: user code can reach its own page tables, and through them all of memory`;
    return [cause('user-self-map', text, [entry.pa], poke(entry, withoutRight(entry, USER)))];
  }

  private configuration() {
    const { revision } = this.hardware.registers;
    if (this.configured?.revision !== revision) {
      const paging = this.describe();
      this.configured = { revision, paging, walker: new RadixWalker(this.hardware, this.tlb, paging) };
    }
    return this.configured;
  }
}
