import {
  type AccessRequest,
  type Ending,
  faulted,
  type Resolution,
  reached,
  resolved,
} from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import { rangeOf } from '../../core/address.ts';
import type { Fault } from '../../core/fault.ts';
import { isSet } from '../../core/field.ts';
import { padHex, shortSize } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { WRITE } from '../../core/rights.ts';
import type { Steps } from '../../core/step-event.ts';
import { covers, isVisible, type Tlb, type TlbGeometry } from '../../core/tlb.ts';
import { lookupStep, missStep, staleText } from '../../core/tlb-steps.ts';
import { paOf, type Staleness } from '../../core/translation.ts';
import { dropPage } from '../../core/walk-cycle.ts';
import { bypass, refuse } from '../common/bypass.ts';
import { checkSlot } from '../common/page-tlb.ts';
import type { Mmu } from '../contract/mmu.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import { type AddressPart, addressPart, type TlbView } from '../contract/mmu-display.ts';
import type { AddressSpace, MmuTables } from '../contract/mmu-tables.ts';
import { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { Cp0 } from './cp0.ts';
import { addressError, duplicates, exception, lacksBit, noEntry } from './exceptions.ts';
import { mappingsOf, staleHalf, tablePages } from './mappings.ts';
import { ENCODING, LINEAR_TABLE, PAGE_SIZE, pteAddress } from './page-table.ts';
import {
  checkPageMask,
  halfOf,
  halfText,
  type Pair,
  pairOf,
  pairRegisters,
  registersOf,
  sideOf,
} from './pair.ts';
import { refill } from './refill.ts';
import { ENTRY_LO, STATUS } from './registers.ts';
import { modeOf, segmentOf } from './segments.ts';

export class MipsMmu implements Mmu {
  readonly tables: MmuTables = this;
  readonly display: MmuDisplay = this;
  readonly storage: TlbStorage = this;
  readonly cp0: Cp0;
  readonly tlb: Tlb<Pair>;
  readonly vaBits = 32;
  readonly pageSize = PAGE_SIZE;
  readonly encoding = ENCODING;
  readonly formats = [LINEAR_TABLE];
  readonly shownRegisters = [
    ...['entryhi', 'context', 'entrylo0', 'entrylo1', 'badvaddr', 'random', 'wired'],
    ...['status', 'index', 'pagemask', 'cause'],
  ];

  constructor(
    private readonly hardware: Hardware,
    geometry: TlbGeometry,
  ) {
    this.cp0 = new Cp0(hardware, geometry);
    this.tlb = this.cp0.tlb;
  }

  get mode(): string {
    return `${modeOf(this.status)} mode, ASID ${this.cp0.asid}`;
  }

  get user(): boolean {
    return modeOf(this.status) === 'user';
  }

  *translate(request: AccessRequest): Steps<Resolution> {
    const { va } = request;
    const segment = segmentOf(va, this.status);
    const error = addressError(request, segment, modeOf(this.status));
    if (error) return yield* refuse(va, exception(this.hardware.registers, 'address-error', request, error));
    if (!segment.mapped)
      return yield* bypass(`${segment.name} is unmapped`, va, va - segment.start, segment.size);

    yield lookupStep(request);
    const hit = yield* this.match(request);
    if (hit) return hit;
    this.tlb.countMiss();
    yield missStep(va, 'the CPU walks no tables, so it raises a refill exception');
    // With EXL set, a miss goes to the general vector and not to the refill handler.
    if (!this.hasHandler || isSet(this.status, STATUS.EXL))
      return resolved('miss', faulted(this.miss(request)));
    const failure = yield* refill(this.cp0, request, this.miss(request));
    if (failure) return resolved('miss', failure);
    yield lookupStep(request);
    const retried = (yield* this.match(request)) ?? resolved('miss', faulted(this.miss(request)));
    return { ...retried, tlb: 'miss' };
  }

  probe(va: Va): Pa | undefined {
    const byHand = this.cp0.matches(va).some(({ entry }) => entry.sources.length === 0);
    if (byHand || !this.hasHandler || !segmentOf(va, this.status).mapped) return this.cp0.resolve(va);
    const { registers, memory } = this.hardware;
    const [entrylo0 = 0n, entrylo1 = 0n] = [va & ~PAGE_SIZE, va | PAGE_SIZE].map((page) => {
      const pa = this.entryFor(page);
      return pa === undefined ? 0n : memory.read(pa, 4);
    });
    const pair = pairOf({ entryhi: va, entrylo0, entrylo1, pagemask: registers.get('pagemask') });
    const page = halfOf(pair, sideOf(pair, va));
    return page && paOf(page, va);
  }

  writeRegister(name: string, value: bigint): void {
    this.hardware.registers.set(name, value);
    if (name === 'wired') this.cp0.resetRandom();
  }

  invalidate(va: Va): void {
    dropPage(this.tlb, va, this.cp0.asid);
  }

  loadTlb(operands: Operands): number {
    const values = pairRegisters((name) => operands.value(name) ?? 0n);
    checkPageMask(values.pagemask);
    const slot = checkSlot(this.tlb, operands.count('index') ?? this.freeSlot);
    this.tlb.fill(slot, pairOf(values, operands.entries('via')));
    return slot;
  }

  tlbOperands(slot: number): Operands {
    const pair = this.tlb.entries[slot];
    return Operands.of({
      index: BigInt(slot),
      ...(pair && registersOf(pair)),
      via: pair?.sources.length ? pair.sources : undefined,
    });
  }

  staleness(slot: number): Staleness | undefined {
    return staleHalf(this.cp0, slot, 0) ?? staleHalf(this.cp0, slot, 1);
  }

  addressSpace(root?: Pa): AddressSpace {
    const entryFor = (va: Va) => (root === undefined ? this.entryFor(va) : root + pteAddress(0n, va));
    const hasTable = root !== undefined || this.hasHandler;
    const ranges = () => tablePages(entryFor).map(({ pa }) => rangeOf(pa, PAGE_SIZE));
    return {
      kind: 'flat',
      title: `kseg0, kseg1, the TLB${hasTable ? ' and the linear page table' : ''}`,
      table: () =>
        hasTable ? { title: LINEAR_TABLE.title, register: 'context', ranges: ranges() } : undefined,
      mappings: () => mappingsOf(this.cp0, hasTable ? tablePages(entryFor) : undefined),
    };
  }

  split(va: Va): readonly AddressPart[] {
    const segment = segmentOf(va, this.status);
    if (!segment.mapped) return [addressPart(segment.name, va, 29, 3), addressPart('offset', va, 0, 29)];
    const shift = (this.cp0.matches(va)[0]?.entry.size ?? 8192n).toString(2).length - 2;
    return [
      addressPart('pair', va, shift + 1, 31 - shift, 0),
      addressPart('odd', va, shift, 1, 1),
      addressPart('offset', va, 0, shift),
    ];
  }

  tlbView(): TlbView {
    const rows = this.tlb.used().map(({ slot, entry }) => ({
      slot,
      cells: [
        padHex(entry.va),
        entry.global ? 'G' : String(entry.asid),
        shortSize(entry.size / 2n),
        ...entry.halves.map(halfText),
      ],
      active: isVisible(entry, this.cp0.asid),
    }));
    return { columns: ['pair', 'asid', 'size', 'even', 'odd'], rows };
  }

  /** Where the refill handler would find the entry for `va`. */
  private entryFor(va: Va): Pa | undefined {
    return this.cp0.resolve(pteAddress(this.hardware.registers.get('context'), va));
  }

  private get status(): bigint {
    return this.hardware.registers.get('status');
  }

  private get hasHandler(): boolean {
    return this.hardware.registers.get('os.refill') === 1n;
  }

  private get freeSlot(): number {
    const free = this.tlb.entries.indexOf(undefined);
    return free < 0 ? this.cp0.random : free;
  }

  private *match(request: AccessRequest): Steps<Resolution | undefined> {
    const { va, kind } = request;
    const matches = this.cp0.matches(va);
    if (!matches[0]) return undefined;
    const { slot, entry } = matches[0];
    const side = sideOf(entry, va);
    const stale = staleHalf(this.cp0, slot, side);
    const slots = matches.map((match) => match.slot);
    this.tlb.countHit(slot);
    const found = `hit on ${padHex(va)} in slot ${slots.join(' and ')}: ${side ? 'odd' : 'even'} half, frame ${halfText(entry.halves[side])}`;
    const text = () => (stale ? `${found}; ${staleText(stale)}` : found);
    yield { kind: 'hit', label: 'TLB', text, continues: true, slot, stale: stale !== undefined, part: 'odd' };

    const { registers } = this.hardware;
    const page = halfOf(entry, side);
    const ended = (ending: Ending): Resolution => ({ ending, tlb: 'hit', stale, selfMap: false });
    if (slots.length > 1)
      return ended(faulted(exception(registers, 'machine-check', request, duplicates(va, slots))));
    if (!page)
      return ended(
        faulted(exception(registers, 'tlb-invalid', request, lacksBit(slot, entry, side, ENTRY_LO.V))),
      );
    if (kind !== 'write' || page.rights & WRITE) return ended(reached(paOf(page, va), page.size));
    return ended(
      faulted(exception(registers, 'tlb-modified', request, lacksBit(slot, entry, side, ENTRY_LO.D))),
    );
  }

  private miss(request: AccessRequest): Fault {
    const foreign = this.tlb.used().find(({ entry }) => covers(entry, request.va));
    return exception(
      this.hardware.registers,
      'tlb-refill',
      request,
      noEntry(request.va, this.cp0.asid, this.freeSlot, foreign),
    );
  }
}
