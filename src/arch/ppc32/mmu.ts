import {
  type AccessRequest,
  faulted,
  type Resolution,
  RIGHT_FOR,
  reached,
  resolved,
} from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { bit } from '../../core/bits.ts';
import { afterDetour, type Cause, hasReason } from '../../core/fault.ts';
import { isSet } from '../../core/field.ts';
import { longSize, padHex } from '../../core/format.ts';
import { allows } from '../../core/rights.ts';
import type { Steps } from '../../core/step-event.ts';
import { paOf } from '../../core/translation.ts';
import { walkCycle } from '../../core/walk-cycle.ts';
import { BaseMmu } from '../common/base-mmu.ts';
import { bypass } from '../common/bypass.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import type { MmuTables } from '../contract/mmu-tables.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { batFor } from './bats.ts';
import { batForbids, batOfOtherMode, directStoreSegment, noExecuteSegment } from './causes.ts';
import { PpcDisplay } from './display.ts';
import { interrupt } from './faults.ts';
import { HashWalker } from './hash-walker.ts';
import { isUserMode, MSR, SR } from './registers.ts';
import { keyOf, segmentOf, WITHIN_SEGMENT } from './segments.ts';
import { PpcStorage } from './storage.ts';
import { PpcTables } from './tables.ts';

export class PpcMmu extends BaseMmu {
  readonly vaBits = 32;
  override readonly tables: MmuTables = new PpcTables(this.hardware, this.tlb);
  override readonly display: MmuDisplay = new PpcDisplay(this.hardware.registers, this.tlb);
  override readonly storage: TlbStorage = new PpcStorage(this.hardware.registers, this.tlb);

  override get user(): boolean {
    return isUserMode(this.hardware.registers);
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
      const gist = `${bat.name.toUpperCase()} maps the block`;
      yield { kind: 'bypass', label: 'BAT', text, gist, leads: { pa: bat.pa, pageSize: bat.size } };
      if (!allows(bat.rights, RIGHT_FOR[kind])) return refused(batForbids(bat, kind));
      return resolved('bypass', reached(paOf(bat, va), bat.size));
    }

    const segment = segmentOf(this.hardware.registers, va);
    const key = keyOf(segment, this.user);
    const text = () =>
      `no BAT matches; ${segment.name.toUpperCase()} gives VSID ${padHex(segment.vsid, 6)} and key ${key.value}`;
    const gist = `${segment.name.toUpperCase()}: VSID ${padHex(segment.vsid, 6)}`;
    yield { kind: 'segment', label: 'SEG', text, part: 'segment', gist };
    if (isSet(segment.value, SR.T)) return refused(directStoreSegment(segment));
    if (kind === 'fetch' && isSet(segment.value, SR.N)) return refused(noExecuteSegment(segment));
    const walker = new HashWalker(this.hardware, this.tlb, key, (slot) => this.tables.staleness(slot));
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

  /** tlbie does not look at the segment: it drops this page index for every VSID. */
  override invalidate(va: Va): void {
    super.invalidate(va & WITHIN_SEGMENT);
  }

  private get msr(): bigint {
    return this.hardware.registers.get('msr');
  }
}
