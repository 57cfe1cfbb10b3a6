import {
  type AccessRequest,
  type Ending,
  faulted,
  type Resolution,
  reached,
  resolved,
} from '../../core/access.ts';
import { alignDown, type Pa, rangeOf, type Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { cause } from '../../core/fault.ts';
import { isSet } from '../../core/field.ts';
import { counted, hex, padHex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { rightsText } from '../../core/rights.ts';
import { StalenessJudge } from '../../core/staleness.ts';
import { finish, type Steps } from '../../core/step-event.ts';
import type { Table, TableFormat } from '../../core/table-format.ts';
import { tableSize } from '../../core/table-format.ts';
import { Tlb, type TlbGeometry } from '../../core/tlb.ts';
import { fillSteps, hitStep, lookupStep, missStep } from '../../core/tlb-steps.ts';
import { paOf, type Staleness, type Translation } from '../../core/translation.ts';
import { dropPage } from '../../core/walk-cycle.ts';
import { bypass } from '../common/bypass.ts';
import { firstOfEach, usedEntries } from '../common/flat-tables.ts';
import { loadPage, PAGE_OPERANDS, pageOperands } from '../common/page-tlb.ts';
import type { Mmu } from '../contract/mmu.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import { type AddressPart, addressPart, type TlbView } from '../contract/mmu-display.ts';
import type { AddressSpace, MmuTables } from '../contract/mmu-tables.ts';
import { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { denials, faultOf, neededRights, noEntry, notListed } from './faults.ts';
import { search } from './handler.ts';
import { ENCODING, PAGE_SIZE, tableFormat, translationOf, V } from './os-table.ts';

/** The textbook MMU: a TLB and nothing else. Every miss traps to the OS. */
export class SoftMmu implements Mmu {
  readonly tables: MmuTables = this;
  readonly display: MmuDisplay = this;
  readonly storage: TlbStorage = this;
  readonly tlb: Tlb<Translation>;
  readonly vaBits = 32;
  readonly pageSize = PAGE_SIZE;
  readonly encoding = ENCODING;
  readonly shownRegisters = ['mmu', 'user', 'badva', 'os.table', 'os.count'];
  private readonly judge: StalenessJudge;

  constructor(
    private readonly hardware: Hardware,
    geometry: TlbGeometry,
  ) {
    this.tlb = new Tlb(hardware.journal, geometry);
    this.judge = new StalenessJudge(hardware, this.tlb, {
      meansTheSame: (before, now) => before === now,
      isActive: (entry) => entry.sources.length > 0 && this.table !== undefined,
      current: (entry) => this.listed(entry.va),
      rootRegister: () => 'os.table',
      invalidation: (entry) => this.invalidation(entry.va),
    });
  }

  get mode(): string {
    return this.on ? 'software-loaded TLB' : 'MMU off';
  }

  get user(): boolean {
    return this.hardware.registers.get('user') === 1n;
  }

  get formats(): readonly TableFormat[] {
    return [this.table?.format ?? tableFormat(512)];
  }

  *translate(request: AccessRequest): Steps<Resolution> {
    const { va } = request;
    if (!this.on) return yield* bypass('the MMU is off', va, BigInt(va), bit(32));
    yield lookupStep(request);
    const hit = yield* this.match(request);
    if (hit) return hit;
    this.tlb.countMiss();
    yield missStep(va, 'the hardware knows no tables, so it traps');
    const failure = yield* this.handleMiss(request);
    if (failure) return resolved('miss', failure);
    yield {
      kind: 'retry',
      label: 'OS',
      actor: 'os',
      text: () => 'return from the trap: the CPU tries the access again',
    };
    yield lookupStep(request);
    // The user may have flushed the new entry between two steps.
    const retried = (yield* this.match(request)) ?? resolved('miss', this.unhandled(request));
    return { ...retried, tlb: 'miss' };
  }

  probe(va: Va): Pa | undefined {
    if (!this.on) return BigInt(va);
    const page = alignDown(va, PAGE_SIZE);
    const mapping = this.listed(page) ?? this.loadedByHand().find((entry) => entry.va === page);
    return mapping && paOf(mapping, va);
  }

  writeRegister(name: string, value: bigint): void {
    this.hardware.registers.set(name, value);
  }

  invalidate(va: Va): void {
    dropPage(this.tlb, va, 0);
  }

  invalidation(va: Va): string {
    return `tlbflsh ${hex(va)}`;
  }

  loadTlb(operands: Operands): number {
    return loadPage(this.tlb, operands, { size: PAGE_SIZE, asid: 0, vaBits: 32 });
  }

  tlbOperands(slot: number): Operands {
    const { values } = pageOperands(this.tlb, slot);
    return new Operands(
      new Map([...values].filter(([name]) => PAGE_OPERANDS.some((spec) => spec.name === name))),
    );
  }

  staleness(slot: number): Staleness | undefined {
    return this.judge.of(slot);
  }

  addressSpace(root?: Pa): AddressSpace {
    const table = this.table && { ...this.table, pa: root ?? this.table.pa };
    if (!this.on && root === undefined)
      return { kind: 'none', reason: 'the MMU is off', hint: '`set mmu 1`' };
    const mappings = () => {
      const records = table ? [...usedEntries(this.hardware.memory, table)] : [];
      return firstOfEach([
        ...records.filter(({ value }) => isSet(value, V)).map(translationOf),
        ...this.loadedByHand(),
      ]);
    };
    return {
      kind: 'flat',
      title: table ? `the OS's list at ${hex(table.pa)}` : 'the TLB, as the OS has no list',
      table: () =>
        table && {
          title: "OS's list",
          register: 'os.table',
          ranges: [rangeOf(table.pa, tableSize(table.format))],
        },
      hasExecuteBit: true,
      mappings,
    };
  }

  split(va: Va): readonly AddressPart[] {
    return this.on ? [addressPart('page', va, 12, 20, 0), addressPart('offset', va, 0, 12)] : [];
  }

  tlbView(): TlbView {
    const rows = this.tlb.entries.map((entry, slot) => ({
      slot,
      cells: entry
        ? [padHex(entry.va), padHex(entry.pa), rightsText(entry.rights), 'yes']
        : ['-', '-', '-', 'no'],
      active: entry !== undefined,
    }));
    return { columns: ['page', 'frame', 'rights', 'in use'], rows };
  }

  private get on(): boolean {
    return this.hardware.registers.get('mmu') === 1n;
  }

  private get table(): Table | undefined {
    const { registers } = this.hardware;
    const count = Number(registers.get('os.count'));
    return count > 0 ? { pa: registers.get('os.table'), format: tableFormat(count) } : undefined;
  }

  private *match(request: AccessRequest): Steps<Resolution | undefined> {
    const slot = this.tlb.find(request.va, 0);
    const entry = this.tlb.entries[slot];
    if (!entry) return undefined;
    this.tlb.countHit(slot);
    const stale = this.staleness(slot);
    yield hitStep(request.va, slot, entry, stale);
    const causes = denials(entry, slot, neededRights(request.kind, this.user));
    const ending =
      causes.length > 0
        ? faulted(faultOf('protection-fault', causes, request))
        : reached(paOf(entry, request.va), PAGE_SIZE);
    return { ending, tlb: 'hit', stale, selfMap: false };
  }

  /** Returns how the access ends, unless the OS loaded an entry. */
  private *handleMiss(request: AccessRequest): Steps<Ending | undefined> {
    const { table } = this;
    if (!table) return this.unhandled(request);
    const page = alignDown(request.va, PAGE_SIZE);
    const { count } = table.format;
    this.hardware.registers.set('badva', request.va);
    yield {
      kind: 'trap',
      label: 'TRAP',
      text: () => `BADVA = ${padHex(request.va)}; the OS searches its ${counted(count, 'record')}`,
    };
    const result = yield* search(this.hardware.memory, table, page);
    if (result.kind === 'outside-memory') {
      const text = `the OS's list at ${hex(table.pa)} runs into addresses where there is no memory`;
      return { outcome: 'unbacked', causes: [cause('outside-memory', text, ['os.table'])] };
    }
    if (result.kind === 'absent') {
      return faulted(
        faultOf(
          'page-fault',
          [notListed(page, neededRights(request.kind, this.user), result.near, count)],
          request,
        ),
      );
    }
    yield* fillSteps(this.tlb, result.translation, 'os');
    return undefined;
  }

  private unhandled(request: AccessRequest): Ending {
    const missing = noEntry(alignDown(request.va, PAGE_SIZE), neededRights(request.kind, this.user));
    return faulted(faultOf('tlb-miss', [missing], request));
  }

  private listed(page: Va): Translation | undefined {
    const result = this.table && finish(search(this.hardware.memory, this.table, page));
    return result?.kind === 'found' ? result.translation : undefined;
  }

  private loadedByHand(): Translation[] {
    return this.tlb.used().flatMap(({ entry }) => (entry.sources.length === 0 || !this.table ? entry : []));
  }
}
