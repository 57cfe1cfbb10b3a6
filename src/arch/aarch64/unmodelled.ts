// What the registers turn on and the model leaves out.
import { bit, hasAny, mask } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { featuresOf } from './features.ts';
import { asksForStage2, hasStage2, nameIn, regimeOf } from './regime.ts';
import { HCR } from './registers.ts';

const CONTROLS = [
  ['sctlr', bit(25), 'EE', 'big-endian tables are'],
  ['sctlr', mask(41, 38), 'TCF', 'the checks of memory tags are'],
  ['tcr2', bit(1), 'PIE', 'permission indirection is'],
  ['tcr2', mask(3, 2), 'POE', 'permission overlays are'],
  ['tcr2', bit(4), 'AIE', 'the memory types of MAIR2 are'],
  ['tcr2', bit(5), 'D128', '128-bit descriptors are'],
] as const;

const PTW_AND_FWB = bit(2) | bit(46);

export function isAtEl3({ registers }: MachineView): boolean {
  return registers.get('upper_el') === 3n || registers.get('el') === 3n;
}

export function unmodelled(machine: MachineView): string[] {
  const { registers } = machine;
  const regime = regimeOf(registers);
  const hcr = regime.level === 1 ? registers.get('hcr_el2') : 0n;
  const isNested = hasStage2(registers);
  const tcr = registers.get(nameIn(regime, 'tcr'));
  const asksForHpd = regime.halves.some((half) => half && isSet(tcr, half.noTableLimits));
  return [
    asksForHpd &&
      !featuresOf(registers).hpd &&
      'HPD is set on a CPU that lacks it, so the limits in tables are applied; QEMU ignores them all the same',
    isAtEl3(machine) && "the CPU is at EL3, which is not modelled: this is EL1's translation",
    regime.level === 1 &&
      asksForStage2(registers) &&
      !isNested &&
      'HCR_EL2 turns stage 2 on, but the source does not give VTCR_EL2: the addresses of tables and frames are taken as physical',
    isNested &&
      hasAny(hcr, PTW_AND_FWB) &&
      "HCR_EL2.PTW or FWB is set, and their rules for stage 2's memory types are not modelled",
    isSet(hcr, HCR.TGE) && "HCR_EL2.TGE is set, which turns EL1's tables off; that is not modelled",
    ...CONTROLS.map(([register, bits, field, what]) => {
      const name = nameIn(regime, register);
      return (
        hasAny(registers.get(name), bits) && `${name.toUpperCase()}.${field} is set, and ${what} not modelled`
      );
    }),
  ].filter((clause) => typeof clause === 'string');
}
