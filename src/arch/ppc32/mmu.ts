import { type AccessRequest, faulted, type Resolution, reached, resolved } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { bit, mask } from '../../core/bits.ts';
import { afterDetour, type Cause, cause, hasReason, set } from '../../core/fault.ts';
import { getField, isSet } from '../../core/field.ts';
import { hex, longSize, padHex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { EXECUTE, USER } from '../../core/rights.ts';
import { StalenessJudge } from '../../core/staleness.ts';
import { finish, type Steps } from '../../core/step-event.ts';
import { covers, Tlb, type TlbGeometry } from '../../core/tlb.ts';
import { type Mapping, paOf, type Staleness, type Translation } from '../../core/translation.ts';
import { walkCycle } from '../../core/walk-cycle.ts';
import { bypass } from '../bypass.ts';
import { firstOfEach } from '../flat-tables.ts';
import { type AddressPart, type AddressSpace, addressPart, type Mmu, type TlbView } from '../mmu.ts';
import { Operands } from '../operands.ts';
import { loadPage, pageOperands } from '../page-tlb.ts';
import { batDenial, batFor, batOfOtherMode, batsOf } from './bats.ts';
import { HashTable } from './hash-table.ts';
import { HashWalker, type Key } from './hash-walker.ts';
import { interrupt } from './interrupts.ts';
import { C, ENCODING, G, groupFormat, PAGE_SIZE, PP, R, rightsOf, translationOf } from './pte.ts';
import { BATS, MSR, SDR1, SEGMENT_REGISTERS, SR } from './registers.ts';

const WITHIN_SEGMENT = mask(27);

interface Segment {
  readonly name: string;
  readonly start: Va;
  readonly value: bigint;
  readonly vsid: number;
}

export class PpcMmu implements Mmu {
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
      usageBits: R.mask | C.mask,
      isActive: () => true,
      current: (entry) => this.lookUp(this.table, entry.asid, entry.va),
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

    const segment = this.segmentOf(va);
    const key = this.keyOf(segment, this.user);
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
    const segment = this.segmentOf(va);
    const bat = batFor(this.hardware.registers, kind, va, this.user);
    const mapping =
      bat ?? (isSet(segment.value, SR.T) ? undefined : this.lookUp(this.table, segment.vsid, va));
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
    const keyed = new Operands(new Map([...operands.values, ['va', va & ~mask(31, 28)]]));
    return loadPage(this.tlb, keyed, {
      size: PAGE_SIZE,
      asid: this.segmentOf(va & mask(31)).vsid,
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
      mappings: () => this.mappings(table),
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
    const inUse = new Set(this.segments.map(({ vsid }) => vsid));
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

  private get segments(): Segment[] {
    return SEGMENT_REGISTERS.map((_, number) => this.segmentOf(BigInt(number) << 28n));
  }

  private segmentOf(va: Va): Segment {
    const name = `sr${va >> 28n}`;
    const value = this.hardware.registers.get(name);
    return { name, start: va & ~WITHIN_SEGMENT, value, vsid: Number(getField(value, SR.VSID)) };
  }

  private keyOf({ name, value }: Segment, user: boolean): Key {
    const field = user ? SR.KP : SR.KS;
    return { value: Number(getField(value, field)), field: `${name}.${field.name.toLowerCase()}` };
  }

  private lookUp(table: HashTable, vsid: number, va: Va): Translation | undefined {
    const result = finish(table.search(vsid, va));
    return result.kind === 'found' ? translationOf(result.pte, va) : undefined;
  }

  /** A page's rights are user mode's if it has any, and otherwise the supervisor's. */
  private mappings(table: HashTable): Mapping[] {
    const { registers } = this.hardware;
    const code = batsOf(registers, 'fetch');
    const data = batsOf(registers, 'data').map((bat) => {
      const twin = code.find(({ va, pa, size }) => va === bat.va && pa === bat.pa && size === bat.size);
      return { ...bat, rights: bat.rights | ((twin?.rights ?? 0) & EXECUTE) };
    });
    const segments = this.segments.filter(({ value }) => !isSet(value, SR.T));
    const pages = [...table.pages()].flatMap(({ vsid, va }) => {
      const owners = segments.filter((segment) => segment.vsid === vsid);
      const page = owners.length > 0 ? this.lookUp(table, vsid, va) : undefined;
      if (!page) return [];
      return owners.map((segment) => {
        const asUser = rightsOf(page.attributes, this.keyOf(segment, true).value);
        const rights = asUser ? asUser | USER : rightsOf(page.attributes, this.keyOf(segment, false).value);
        return {
          ...page,
          va: segment.start + va,
          rights: isSet(segment.value, SR.N) ? rights & ~EXECUTE : rights,
        };
      });
    });
    const hidden = ({ va }: Mapping) => data.some((bat) => va >= bat.va && va - bat.va < bat.size);
    return firstOfEach([...data, ...code, ...pages.filter((page) => !hidden(page))]);
  }
}

function segmentDenial({ name, value }: Segment, fetch: boolean): Cause | undefined {
  const upper = name.toUpperCase();
  if (isSet(value, SR.T)) {
    return cause(
      'bad-address',
      `${upper}.T marks a direct-store segment, which the 750 does not support`,
      [`${name}.t`],
      set(`${name}.t`, 0n),
    );
  }
  if (!fetch || !isSet(value, SR.N)) return undefined;
  return cause(
    'not-executable',
    `${upper}.N is set, which forbids execution in the whole segment`,
    [`${name}.n`],
    set(`${name}.n`, 0n),
  );
}
