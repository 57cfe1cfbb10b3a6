import type { AccessRequest, Resolution } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import type { Hardware } from '../../core/hardware.ts';
import type { Steps } from '../../core/step-event.ts';
import type { TlbGeometry } from '../../core/tlb.ts';
import { covers, Tlb } from '../../core/tlb.ts';
import type { Translation } from '../../core/translation.ts';
import type { Mmu } from '../contract/mmu.ts';
import type { MmuDisplay } from '../contract/mmu-display.ts';
import type { MmuTables } from '../contract/mmu-tables.ts';
import type { TlbStorage } from '../contract/tlb-storage.ts';
import { OpaqueTables } from './opaque-tables.ts';
import { PageTlbStorage } from './page-tlb-storage.ts';
import { PlainDisplay } from './plain-display.ts';

/** An MMU with a TLB of single pages. A machine gives `vaBits` and `translate`, and replaces the rest when it wants to. */
export abstract class BaseMmu implements Mmu {
  abstract readonly vaBits: number;
  readonly tlb: Tlb<Translation>;
  readonly tables: MmuTables;
  readonly display: MmuDisplay;
  readonly storage: TlbStorage;

  constructor(
    protected readonly hardware: Hardware,
    geometry: TlbGeometry,
  ) {
    this.tlb = new Tlb(hardware.journal, geometry);
    this.tables = new OpaqueTables(hardware.journal, this.tlb, this);
    this.display = new PlainDisplay(hardware.registers, this.tlb, this);
    this.storage = new PageTlbStorage(this.tlb, () => ({
      size: this.pageSize,
      asid: 0,
      vaBits: this.vaBits,
    }));
  }

  abstract translate(request: AccessRequest): Steps<Resolution>;

  get user(): boolean {
    return false;
  }

  get pageSize(): bigint {
    return 4096n;
  }

  writeRegister(name: string, value: bigint): void {
    this.hardware.registers.set(name, value);
  }

  invalidate(va: Va): void {
    this.tlb.drop((entry) => covers(entry, va));
  }
}
