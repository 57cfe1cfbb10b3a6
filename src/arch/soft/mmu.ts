import type { AccessKind } from '../../core/access.ts';
import {
  type AccessRequest,
  type Ending,
  faulted,
  type Resolution,
  RIGHT_FOR,
  reached,
  resolved,
} from '../../core/access.ts';
import { alignDown } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { counted, padHex } from '../../core/format.ts';
import type { Rights } from '../../core/rights.ts';
import { allows, USER } from '../../core/rights.ts';
import type { Steps } from '../../core/step-event.ts';
import { fillSteps, hitStep, lookupStep, missStep } from '../../core/tlb-steps.ts';
import { paOf } from '../../core/translation.ts';
import { BaseMmu } from '../common/base-mmu.ts';
import { bypass } from '../common/bypass.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import type { MmuTables } from '../contract/mmu-tables.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { lacksRight, listOutsideMemory, noEntry, notListed } from './causes.ts';
import { SoftDisplay } from './display.ts';
import { PAGE_SIZE } from './entries.ts';
import { faultOf } from './faults.ts';
import { osList, search } from './handler.ts';
import { isMmuOn } from './registers.ts';
import { SoftStorage } from './storage.ts';
import { SoftTables } from './tables.ts';

/** The textbook MMU: a TLB and nothing else. Every miss traps to the OS. */
export class SoftMmu extends BaseMmu {
  readonly vaBits = 32;
  override readonly tables: MmuTables = new SoftTables(this.hardware, this.tlb);
  override readonly display: MmuDisplay = new SoftDisplay(this.hardware.registers, this.tlb);
  override readonly storage: TlbStorage = new SoftStorage(this.tlb);

  override get user(): boolean {
    return this.hardware.registers.get('user') === 1n;
  }

  *translate(request: AccessRequest): Steps<Resolution> {
    const { va } = request;
    if (!isMmuOn(this.hardware.registers)) return yield* bypass('the MMU is off', va, BigInt(va), bit(32));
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

  private *match(request: AccessRequest): Steps<Resolution | undefined> {
    const slot = this.tlb.find(request.va, 0);
    const entry = this.tlb.entries[slot];
    if (!entry) return undefined;
    this.tlb.countHit(slot);
    const stale = this.tables.staleness(slot);
    yield hitStep(request.va, slot, entry, stale);
    const causes = neededRights(request.kind, this.user)
      .filter((right) => !allows(entry.rights, right))
      .map((right) => lacksRight(entry, slot, right));
    const ending =
      causes.length > 0
        ? faulted(faultOf('protection-fault', causes, request))
        : reached(paOf(entry, request.va), PAGE_SIZE);
    return { ending, tlb: 'hit', stale, selfMap: false };
  }

  /** Returns how the access ends, unless the OS loaded an entry. */
  private *handleMiss(request: AccessRequest): Steps<Ending | undefined> {
    const table = osList(this.hardware.registers);
    if (!table) return this.unhandled(request);
    const page = alignDown(request.va, PAGE_SIZE);
    const { count } = table.format;
    this.hardware.registers.set('badva', request.va);
    yield {
      kind: 'trap',
      label: 'TRAP',
      text: () => `BADVA = ${padHex(request.va)}; the OS searches its ${counted(count, 'record')}`,
      origin: { register: 'os.table', address: table.pa },
    };
    const result = yield* search(this.hardware.memory, table, page);
    if (result.kind === 'outside-memory')
      return { outcome: 'unbacked', causes: [listOutsideMemory(table.pa)] };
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
}

function neededRights(kind: AccessKind, user: boolean): Rights[] {
  return user ? [USER, RIGHT_FOR[kind]] : [RIGHT_FOR[kind]];
}
