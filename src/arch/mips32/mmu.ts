import {
  type AccessRequest,
  type Ending,
  faulted,
  type Resolution,
  reached,
  resolved,
} from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { Cause, Fault } from '../../core/fault.ts';
import { isSet } from '../../core/field.ts';
import { padHex } from '../../core/format.ts';
import type { Hardware } from '../../core/hardware.ts';
import { InputError } from '../../core/input-error.ts';
import { WRITE } from '../../core/rights.ts';
import type { Steps } from '../../core/step-event.ts';
import { covers, type Tlb, type TlbGeometry } from '../../core/tlb.ts';
import { lookupStep, missStep, staleText } from '../../core/tlb-steps.ts';
import { paOf } from '../../core/translation.ts';
import { dropPage } from '../../core/walk-cycle.ts';
import { bypass, refuse } from '../common/bypass.ts';
import type { Mmu } from '../contract/mmu.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import type { MmuTables } from '../contract/mmu-tables.ts';
import type { Operands } from '../contract/operands.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { duplicates, forbiddenSegment, lacksBit, misalignedAccess, noEntry } from './causes.ts';
import { Cp0 } from './cp0.ts';
import { MipsDisplay } from './display.ts';
import { halfOf, halfText, type Pair, sideOf } from './entries.ts';
import { exception } from './faults.ts';
import { PAGE_SIZE } from './page-table.ts';
import { refill } from './refill.ts';
import { ENTRY_LO, MAX_SLOTS, STATUS } from './registers.ts';
import type { Mode, Segment } from './segments.ts';
import { mayUse, modeOf, segmentOf } from './segments.ts';
import { MipsStorage } from './storage.ts';
import { MipsTables, staleHalf } from './tables.ts';

/** Not a `BaseMmu`, because its TLB holds pairs of pages. */
export class MipsMmu implements Mmu {
  readonly tables: MmuTables;
  readonly display: MmuDisplay;
  readonly storage: TlbStorage;
  readonly cp0: Cp0;
  readonly tlb: Tlb<Pair>;
  readonly vaBits = 32;
  readonly pageSize = PAGE_SIZE;

  constructor(
    private readonly hardware: Hardware,
    geometry: TlbGeometry,
    options: Operands,
  ) {
    checkGeometry(geometry, options);
    this.cp0 = new Cp0(hardware, geometry);
    this.tlb = this.cp0.tlb;
    this.tables = new MipsTables(this.cp0);
    this.display = new MipsDisplay(this.cp0);
    this.storage = new MipsStorage(this.cp0);
  }

  get user(): boolean {
    return modeOf(this.cp0.status) === 'user';
  }

  *translate(request: AccessRequest): Steps<Resolution> {
    const { va } = request;
    const segment = segmentOf(va, this.cp0.status);
    const error = addressError(request, segment, modeOf(this.cp0.status));
    if (error) return yield* refuse(va, exception(this.hardware.registers, 'address-error', request, error));
    if (!segment.mapped)
      return yield* bypass(`${segment.name} is unmapped`, va, va - segment.start, segment.size);

    yield lookupStep(request);
    const hit = yield* this.match(request);
    if (hit) return hit;
    this.tlb.countMiss();
    yield missStep(va, 'the CPU walks no tables, so it raises a refill exception');
    // With EXL set, a miss goes to the general vector and not to the refill handler.
    if (!this.cp0.hasRefillHandler || isSet(this.cp0.status, STATUS.EXL))
      return resolved('miss', faulted(this.miss(request)));
    const failure = yield* refill(this.cp0, request, this.miss(request));
    if (failure) return resolved('miss', failure);
    yield lookupStep(request);
    const retried = (yield* this.match(request)) ?? resolved('miss', faulted(this.miss(request)));
    return { ...retried, tlb: 'miss' };
  }

  writeRegister(name: string, value: bigint): void {
    this.hardware.registers.set(name, value);
    if (name === 'wired') this.cp0.resetRandom();
  }

  invalidate(va: Va): void {
    dropPage(this.tlb, va, this.cp0.asid);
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
    const page = halfOf(entry, side);
    yield {
      kind: 'hit',
      label: 'TLB',
      text,
      continues: true,
      slot,
      page,
      stale: stale !== undefined,
      staleness: stale,
      part: 'odd',
    };

    const { registers } = this.hardware;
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
      noEntry(request.va, this.cp0.asid, this.cp0.freeSlot, foreign),
    );
  }
}

function addressError({ va, size }: AccessRequest, segment: Segment, mode: Mode): Cause | undefined {
  if (!mayUse(mode, segment)) return forbiddenSegment(va, segment, mode);
  return va % BigInt(size) === 0n ? undefined : misalignedAccess(va, size);
}

function checkGeometry(geometry: TlbGeometry, options: Operands): void {
  const foreign = ['ways', 'policy', 'seed'].find((name) => options.values.has(name));
  if (foreign) {
    throw new InputError(
      `${foreign}= makes no sense on mips32`,
      'its TLB is fully associative, and the OS picks slots with Index and Random',
    );
  }
  if (geometry.size > MAX_SLOTS) throw new InputError(`a MIPS32 TLB has at most ${MAX_SLOTS} entries`);
}
