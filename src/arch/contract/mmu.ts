import type { AccessRequest } from '../../core/access.ts';
import type { Translator } from '../../core/access-cycle.ts';
import type { Va } from '../../core/address.ts';
import type { Tlb } from '../../core/tlb.ts';
import type { MmuDisplay } from './mmu-display.ts';
import type { MmuTables } from './mmu-tables.ts';
import type { TlbStorage } from './tlb-storage.ts';

/** An MMU, as the CPU uses it. Its answers, and those of its parts, follow the registers as they are now. */
export interface Mmu extends Translator {
  readonly tlb: Tlb;
  /** Whether the CPU is in user mode. */
  readonly user: boolean;
  /** The smallest page. */
  readonly pageSize: bigint;
  /** Writes a register, with the hardware's effect on the TLB. */
  writeRegister(name: string, value: bigint): void;
  invalidate(va: Va): void;
  /** A quicker way to make quiet reads that miss and succeed, `stride` apart and below `end`. Returns how many it made. */
  sweepMisses?(first: AccessRequest, stride: bigint, end: Va): number;
  /** Forgets the table entries that it keeps in registers, which no flush of the TLB reaches. */
  dropHeldEntries?(): void;

  readonly tables: MmuTables;
  readonly display: MmuDisplay;
  readonly storage: TlbStorage;
}
