import { type AccessRequest, faulted, type Resolution, reached, resolved } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { rangeOf } from '../../core/address.ts';
import { bit, equalApartFrom, mask } from '../../core/bits.ts';
import { afterDetour, type Cause, hasReason } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex, longSize, padHex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { StalenessJudge } from '../../core/staleness.ts';
import type { Steps } from '../../core/step-event.ts';
import { covers, Tlb, type TlbGeometry } from '../../core/tlb.ts';
import { paOf, type Staleness, type Translation } from '../../core/translation.ts';
import { walkCycle } from '../../core/walk-cycle.ts';
import { bypass } from '../common/bypass.ts';
import { loadPage, pageOperands } from '../common/page-tlb.ts';
import type { Mmu } from '../contract/mmu.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import { type AddressPart, addressPart, type TlbView } from '../contract/mmu-display.ts';
import type { AddressSpace, MmuTables } from '../contract/mmu-tables.ts';
import { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { batDenial, batFor, batOfOtherMode } from './bats.ts';
import { HashTable } from './hash-table.ts';
import { HashWalker } from './hash-walker.ts';
import { interrupt } from './interrupts.ts';
import { mappingsOf } from './mappings.ts';
import { attributesFor, C, ENCODING, G, groupFormat, PAGE_SIZE, PP, R, usualRights } from './pte.ts';
import { BATS, MSR, SDR1, SEGMENT_REGISTERS, SR } from './registers.ts';
import { allSegments, keyOf, segmentDenial, segmentOf, WITHIN_SEGMENT } from './segments.ts';

export class PpcMmu implements Mmu {
  readonly tables: MmuTables = this;
  readonly display: MmuDisplay = this;
  readonly storage: TlbStorage = this;
  readonly tlb: Tlb<Translation>;
  readonly vaBits = 32;
  readonly pageSize = PAGE_SIZE;
  readonly encoding = ENCODING;
  readonly formats = [groupFormat(false)];
  private readonly judge: StalenessJudge;

  constructor(
    readonly hardware: Hardware,
    geometry: TlbGeometry,
  ) {
    this.tlb = new Tlb(hardware.journal, geometry);
    this.judge = new StalenessJudge(hardware, this.tlb, {
      meansTheSame: (before, now) => equalApartFrom(R.mask | C.mask, before, now),
      isActive: () => true,
      current: (entry) => this.table.lookUp(entry.asid, entry.va),
      rootRegister: () => 'sdr1',
      invalidation: (entry) => this.invalidation(entry.va),
    });
  }

  get mode(): string {
    const [fetches, data] = [isSet(this.msr, MSR.IR), isSet(this.msr, MSR.DR)];
    return fetches && data
      ? 'hashed page table'
      : fetches
        ? 'fetches translated'
        : data
          ? 'data translated'
          : 'real mode';
  }

  get user(): boolean {
    return isSet(this.msr, MSR.PR);
  }

  get shownRegisters(): readonly string[] {
    const bats = [...BATS.data, ...BATS.fetch].flatMap((name) => [`${name}u`, `${name}l`]);
    const inUse = (names: string[]) => names.filter((name) => this.hardware.registers.get(name) !== 0n);
    return ['sdr1', 'msr', ...inUse([...SEGMENT_REGISTERS, 'dar', 'dsisr', 'srr0', 'srr1', ...bats])];
  }

  get table(): HashTable {
    return new HashTable(this.hardware.memory, this.hardware.registers.get('sdr1'));
  }

  *translate(request: AccessRequest): Steps<Resolution> {
    const { va, kind } = request;
    const relocation = kind === 'fetch' ? MSR.IR : MSR.DR;
    if (!isSet(this.msr, relocation))
      return yield* bypass(`MSR.${relocation.name} is clear`, va, BigInt(va), bit(32));

    const refused = (why: Cause) => resolved('bypass', faulted(interrupt([why], request, this.msr)));
    const bat = batFor(this.hardware.registers, kind, va, this.user);
    if (bat) {
      const text = () =>
        `${bat.name.toUpperCase()} maps ${longSize(bat.size)} from ${padHex(bat.va)} to ${padHex(bat.pa)}, without the TLB`;
      yield { kind: 'bypass', label: 'BAT', text };
      const denial = batDenial(bat, kind);
      return denial ? refused(denial) : resolved('bypass', reached(paOf(bat, va), bat.size));
    }

    const segment = segmentOf(this.hardware.registers, va);
    const key = keyOf(segment, this.user);
    const text = () =>
      `no BAT matches; ${segment.name.toUpperCase()} gives VSID ${padHex(segment.vsid, 6)} and key ${key.value}`;
    yield { kind: 'segment', label: 'SEG', text, part: 'segment' };
    const denial = segmentDenial(segment, kind === 'fetch');
    if (denial) return refused(denial);
    const walker = new HashWalker(this.hardware, this.tlb, key, (slot) => this.staleness(slot));
    const resolution = yield* walkCycle(walker, request, va & WITHIN_SEGMENT, segment.vsid);
    const { ending } = resolution;
    const nearMiss = batFor(this.hardware.registers, kind, va, !this.user);
    if (!nearMiss || ending.outcome !== 'fault' || !hasReason(ending.fault.causes, 'not-present'))
      return resolution;
    return {
      ...resolution,
      ending: faulted({
        ...ending.fault,
        causes: afterDetour([batOfOtherMode(nearMiss, this.user)], ending.fault.causes),
      }),
    };
  }

  /** As a load sees it, or a fetch where only fetches are translated. */
  probe(va: Va): Pa | undefined {
    if (this.realMode) return BigInt(va);
    const kind = isSet(this.msr, MSR.DR) ? 'read' : 'fetch';
    const segment = segmentOf(this.hardware.registers, va);
    const bat = batFor(this.hardware.registers, kind, va, this.user);
    const mapping = bat ?? (isSet(segment.value, SR.T) ? undefined : this.table.lookUp(segment.vsid, va));
    return mapping && paOf(mapping, va);
  }

  writeRegister(name: string, value: bigint): void {
    this.hardware.registers.set(name, value);
  }

  /** tlbie does not look at the segment: it drops this page index for every VSID. */
  invalidate(va: Va): void {
    this.tlb.drop((entry) => covers(entry, va & WITHIN_SEGMENT));
  }

  invalidation(va: Va): string {
    return `tlbie ${hex(va)}`;
  }

  loadTlb(operands: Operands): number {
    const va = operands.value('va') ?? 0n;
    const attributes =
      operands.count('attributes') ?? attributesFor(operands.count('rights') ?? usualRights(0));
    const keyed = Operands.of({
      ...Object.fromEntries(operands.values),
      va: va & ~mask(31, 28),
      attributes: BigInt(attributes),
      rights: BigInt(usualRights(attributes)),
    });
    return loadPage(this.tlb, keyed, {
      size: PAGE_SIZE,
      asid: segmentOf(this.hardware.registers, va & mask(31)).vsid,
      vaBits: 32,
    });
  }

  tlbOperands(slot: number): Operands {
    return pageOperands(this.tlb, slot);
  }

  staleness(slot: number): Staleness | undefined {
    return this.judge.of(slot);
  }

  addressSpace(root?: Pa): AddressSpace {
    if (this.realMode && root === undefined) {
      return {
        kind: 'none',
        reason: 'MSR.IR and MSR.DR are clear, so nothing is translated',
        hint: '`set msr.dr 1`',
      };
    }
    const size = this.hardware.registers.get('sdr1') & SDR1.HTABMASK.mask;
    const table = root === undefined ? this.table : new HashTable(this.hardware.memory, root | size);
    return {
      kind: 'flat',
      title: `the BATs and the hash table at ${hex(table.base)}`,
      table: () => ({ title: 'hash table', register: 'sdr1', ranges: [rangeOf(table.base, table.size)] }),
      mappings: () => mappingsOf(this.hardware.registers, table, this.user),
    };
  }

  split(va: Va): readonly AddressPart[] {
    if (this.realMode) return [];
    return [
      addressPart('segment', va, 28, 4, 2),
      addressPart('page', va, 12, 16, 0),
      addressPart('offset', va, 0, 12),
    ];
  }

  tlbView(): TlbView {
    const inUse = new Set(allSegments(this.hardware.registers).map(({ vsid }) => vsid));
    const rows = this.tlb.used().map(({ slot, entry }) => {
      const attributes = BigInt(entry.attributes);
      const flags = `${entry.dirty ? 'C' : '-'}${isSet(attributes, G) ? 'G' : '-'}`;
      const cells = [
        padHex(entry.asid, 6),
        padHex(entry.va / PAGE_SIZE, 4),
        padHex(entry.pa),
        String(getField(attributes, PP)),
        flags,
      ];
      return { slot, cells, active: inUse.has(entry.asid) };
    });
    return { columns: ['vsid', 'page', 'frame', 'pp', 'bits'], rows };
  }

  private get msr(): bigint {
    return this.hardware.registers.get('msr');
  }

  private get realMode(): boolean {
    return !isSet(this.msr, MSR.IR) && !isSet(this.msr, MSR.DR);
  }
}
