// Arm ARM, "ID_AA64MMFR0_EL1" to "ID_AA64MMFR2_EL1".
import type { Registers } from '../../core/registers.ts';
import { OUTPUT_BITS } from './registers.ts';

/** What the CPU implements. Without its ID registers, it has whatever the other registers ask for. */
export interface Features {
  /** PARange, if it is known. */
  readonly physicalBits: number | undefined;
  /** By their shifts. */
  readonly granules: readonly number[];
  /** FEAT_LPA2: those that TCR.DS works with. */
  readonly wideGranules: readonly number[];
  /** FEAT_LVA: 52-bit virtual addresses with the 64 KiB granule. */
  readonly largeSpaces: boolean;
  /** FEAT_TTST. */
  readonly smallSpaces: boolean;
  readonly setsAccessFlag: boolean;
  readonly setsDirtyState: boolean;
  readonly hpd: boolean;
  readonly pan: boolean;
  readonly epan: boolean;
  readonly e0pd: boolean;
}

export function featuresOf(registers: Registers): Features {
  const ids = [0, 1, 2].map((number) => registers.known(`id_aa64mmfr${number}_el1`));
  const idField = (number: number, low: number) => {
    const id = ids[number];
    return id === undefined ? undefined : Number((id >> BigInt(low)) & 15n);
  };
  const has = (number: number, low: number, least = 1) => (idField(number, low) ?? least) >= least;
  const [range, gran4, gran16, gran64] = [idField(0, 0), idField(0, 28), idField(0, 20), idField(0, 24)];
  const only = (shifts: Record<number, boolean>) => [12, 14, 16].filter((shift) => shifts[shift]);
  return {
    physicalBits: range === undefined ? undefined : (OUTPUT_BITS[range] ?? 52),
    granules: only({ 12: gran4 !== 15, 14: gran16 !== 0, 16: gran64 !== 15 }),
    wideGranules: only({ 12: (gran4 ?? 1) === 1, 14: has(0, 20, 2) }),
    largeSpaces: has(2, 16),
    smallSpaces: has(2, 28),
    setsAccessFlag: has(1, 0),
    setsDirtyState: has(1, 0, 2),
    hpd: has(1, 12),
    pan: has(1, 20),
    epan: has(1, 20, 3),
    e0pd: has(2, 60),
  };
}
