// Arm ARM, "Translation regimes": which registers translate, and where their controls are.
import { type Field, isSet } from '../../core/field.ts';
import type { Registers } from '../../core/registers.ts';
import { HCR, SINGLE_TCR, TCR } from './registers.ts';

/** The fields of TCR that govern one TTBR. */
export interface HalfFields {
  readonly size: Field;
  readonly granule: Field;
  /** The granule's shift for each value of that field. TG0 and TG1 encode them differently. */
  readonly shifts: readonly (number | undefined)[];
  readonly topByte: Field;
  readonly noTableLimits: Field;
  readonly noWalks?: Field;
  readonly noUser?: Field;
}

export interface Regime {
  /** The level of its kernel, which takes its faults and names its registers. */
  readonly level: 1 | 2;
  /** It serves EL0 too, and has two halves. */
  readonly hasUser: boolean;
  /** Its registers' names start with a V. */
  readonly isStage2?: boolean;
  readonly halves: readonly [HalfFields, HalfFields?];
  readonly tcr: Readonly<Record<'IPS' | 'HA' | 'HD' | 'DS', Field>>;
}

const LOW = { size: TCR.T0SZ, granule: TCR.TG0, shifts: [12, 16, 14] };
const HIGH = { size: TCR.T1SZ, granule: TCR.TG1, shifts: [undefined, 14, 12, 16] };

const EL1_AND_0: Regime = {
  level: 1,
  hasUser: true,
  halves: [
    { ...LOW, topByte: TCR.TBI0, noTableLimits: TCR.HPD0, noWalks: TCR.EPD0, noUser: TCR.E0PD0 },
    { ...HIGH, topByte: TCR.TBI1, noTableLimits: TCR.HPD1, noWalks: TCR.EPD1, noUser: TCR.E0PD1 },
  ],
  tcr: TCR,
};
const EL2_AND_0: Regime = { ...EL1_AND_0, level: 2 };
const EL2_ALONE: Regime = {
  level: 2,
  hasUser: false,
  halves: [{ ...LOW, topByte: SINGLE_TCR.TBI, noTableLimits: SINGLE_TCR.HPD }],
  tcr: { ...SINGLE_TCR, IPS: SINGLE_TCR.PS },
};

/** VTCR_EL2 has the sizes where TCR_EL2 has them. */
export const STAGE_2: Regime = { ...EL2_ALONE, isStage2: true };

/** Whether HCR_EL2 puts stage 2 under EL1 and EL0. */
export function asksForStage2(registers: Registers): boolean {
  const hcr = registers.get('hcr_el2');
  return (isSet(hcr, HCR.VM) || isSet(hcr, HCR.DC)) && !isHost(registers);
}

/** A source that lacks VTCR_EL2 is taken to show the guest's own memory. */
export function hasStage2(registers: Registers): boolean {
  return regimeOf(registers).level === 1 && asksForStage2(registers) && !registers.isUnknown('vtcr_el2');
}

/** Whether EL0 belongs to a kernel at EL2. */
export function isHost(registers: Registers): boolean {
  const hcr = registers.get('hcr_el2');
  return isSet(hcr, HCR.E2H) && isSet(hcr, HCR.TGE);
}

export function regimeOf(registers: Registers): Regime {
  const el = registers.get('el');
  if (el === 2n) return isSet(registers.get('hcr_el2'), HCR.E2H) ? EL2_AND_0 : EL2_ALONE;
  return el === 0n && isHost(registers) ? EL2_AND_0 : EL1_AND_0;
}

/** `tcr_el2`, or with a field `tcr_el2.t0sz`. */
export function nameIn({ level, isStage2 }: Regime, register: string, field?: Field): string {
  return `${isStage2 ? 'v' : ''}${register}_el${level}${field ? `.${field.name.toLowerCase()}` : ''}`;
}
