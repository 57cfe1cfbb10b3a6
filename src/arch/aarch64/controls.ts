import { isSet } from '../../core/field.ts';
import type { MemoryType } from '../../core/memory-type.ts';
import type { Registers } from '../../core/registers.ts';
import { memoryTypesOf } from '../common/arm-memory-types.ts';
import { type Features, featuresOf } from './features.ts';
import { hasStage2, nameIn, type Regime, regimeOf, STAGE_2 } from './regime.ts';
import { HCR, SCTLR } from './registers.ts';

/** What the registers ask of both halves, as far as the CPU can do it. */
export interface Controls {
  readonly regime: Regime;
  readonly features: Features;
  readonly tcr: bigint;
  readonly isOn: boolean;
  /** HCR_EL2.DC: the tables are off, and memory is Normal all the same. */
  readonly isCacheableByDefault: boolean;
  readonly checksAlignment: boolean;
  readonly writeNeverExecute: boolean;
  readonly setsAccessFlag: boolean;
  readonly setsDirtyState: boolean;
  readonly pan: boolean;
  /** PAN covers what EL0 may execute, too. */
  readonly epan: boolean;
  /** By AttrIndx. */
  readonly memoryTypes: readonly (MemoryType | undefined)[];
}

function markingOf({ tcr: { HA, HD } }: Regime, features: Features, tcr: bigint) {
  const setsAccessFlag = features.setsAccessFlag && isSet(tcr, HA);
  return { setsAccessFlag, setsDirtyState: setsAccessFlag && features.setsDirtyState && isSet(tcr, HD) };
}

/** Of these, stage 2 heeds only the sizes and the marking. */
export function stage2Controls(own: Controls, vtcr: bigint): Controls {
  return { ...own, regime: STAGE_2, tcr: vtcr, memoryTypes: [], ...markingOf(STAGE_2, own.features, vtcr) };
}

export function controlsOf(registers: Registers): Controls {
  const [regime, features] = [regimeOf(registers), featuresOf(registers)];
  const [tcr, sctlr] = [registers.get(nameIn(regime, 'tcr')), registers.get(nameIn(regime, 'sctlr'))];
  const isCacheableByDefault = hasStage2(registers) && isSet(registers.get('hcr_el2'), HCR.DC);
  return {
    regime,
    features,
    tcr,
    isOn: isSet(sctlr, SCTLR.M) && !isCacheableByDefault,
    isCacheableByDefault,
    checksAlignment: isSet(sctlr, SCTLR.A),
    writeNeverExecute: isSet(sctlr, SCTLR.WXN),
    ...markingOf(regime, features, tcr),
    pan: features.pan && regime.hasUser && registers.get('pan') === 1n,
    epan: features.epan && isSet(sctlr, SCTLR.EPAN),
    memoryTypes: memoryTypesOf(registers.known(nameIn(regime, 'mair'))),
  };
}
