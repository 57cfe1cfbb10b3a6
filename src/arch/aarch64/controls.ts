import { type Field, isSet } from '../../core/field.ts';
import type { MemoryType } from '../../core/memory-type.ts';
import type { Registers } from '../../core/registers.ts';
import { type Features, featuresOf } from './features.ts';
import { memoryTypesOf } from '../common/arm-memory-types.ts';
import { nameIn, type Regime, regimeOf } from './regime.ts';
import { SCTLR } from './registers.ts';

/** What the registers ask of both halves, as far as the CPU can do it. */
export interface Controls {
  readonly regime: Regime;
  readonly features: Features;
  readonly tcr: bigint;
  readonly isOn: boolean;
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

export function controlsOf(registers: Registers): Controls {
  const [regime, features] = [regimeOf(registers), featuresOf(registers)];
  const [tcr, sctlr] = [registers.get(nameIn(regime, 'tcr')), registers.get(nameIn(regime, 'sctlr'))];
  const asks = (field: Field) => isSet(tcr, field);
  const setsAccessFlag = features.setsAccessFlag && asks(regime.tcr.HA);
  return {
    regime,
    features,
    tcr,
    isOn: isSet(sctlr, SCTLR.M),
    checksAlignment: isSet(sctlr, SCTLR.A),
    writeNeverExecute: isSet(sctlr, SCTLR.WXN),
    setsAccessFlag,
    setsDirtyState: setsAccessFlag && features.setsDirtyState && asks(regime.tcr.HD),
    pan: features.pan && regime.hasUser && registers.get('pan') === 1n,
    epan: features.epan && isSet(sctlr, SCTLR.EPAN),
    memoryTypes: memoryTypesOf(registers.known(nameIn(regime, 'mair'))),
  };
}
