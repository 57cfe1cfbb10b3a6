// The values of TCR that are tried when a source does not give it.
import { setField } from '../../core/field.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { WalkShape } from '../contract/rule.ts';
import { nameIn, regimeOf } from './regime.ts';

const SIZES = Array.from({ length: 24 }, (_, step) => 16 + step);
const GRANULES = [12, 16, 14];
const [PHYSICAL_52, VIRTUAL_52] = [6n, 12];

export function shapeOf({ registers }: MachineView): WalkShape {
  const regime = regimeOf(registers);
  const halves = regime.halves.filter((half) => half !== undefined);
  const shaped = (tcr: bigint, shift: number, size: number, remark = '') => ({
    value: halves.reduce(
      (value, half) =>
        setField(setField(value, half.granule, BigInt(half.shifts.indexOf(shift))), half.size, BigInt(size)),
      tcr,
    ),
    meaning: `${64 - size}-bit addresses and the ${2 ** (shift - 10)} KiB granule${remark}`,
  });
  return {
    register: nameIn(regime, 'tcr'),
    isGuessedBlindly: true,
    alternatives(assumed) {
      const wide = setField(assumed, regime.tcr.IPS, PHYSICAL_52);
      return [
        ...GRANULES.flatMap((shift) => SIZES.map((size) => shaped(assumed, shift, size))),
        ...GRANULES.map((shift) =>
          shift === 16
            ? shaped(wide, shift, VIRTUAL_52)
            : shaped(wide | regime.tcr.DS.mask, shift, VIRTUAL_52, ' (LPA2)'),
        ),
      ];
    },
  };
}
