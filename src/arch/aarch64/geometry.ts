// Arm ARM, "Translation granules" and "Output address size": the sizes that TCR gives one half.
import { getField, isSet } from '../../core/field.ts';
import type { Controls } from './controls.ts';
import type { HalfFields } from './regime.ts';
import { OUTPUT_BITS } from './registers.ts';

export interface Geometry {
  readonly granuleShift: number;
  /** TxSZ as it is written, and the values that the CPU supports. */
  readonly size: number;
  readonly minSize: number;
  readonly maxSize: number;
  readonly inputBits: number;
  readonly outputBits: number;
  /** The format of descriptors with 52 address bits: FEAT_LPA's for 64 KiB, or FEAT_LPA2's under TCR.DS. */
  readonly wide: 'lpa' | 'lpa2' | undefined;
}

export function geometryOf({ regime, features, tcr }: Controls, fields: HalfFields): Geometry {
  const asked = fields.shifts[Number(getField(tcr, fields.granule))] ?? 12;
  // For a granule that it lacks a CPU picks one that it has; QEMU picks the smallest.
  const granuleShift = features.granules.includes(asked) ? asked : (features.granules[0] ?? 12);
  const is64K = granuleShift === 16;
  const askedBits = OUTPUT_BITS[Number(getField(tcr, regime.tcr.IPS))];
  const isLpa2 = isSet(tcr, regime.tcr.DS) && features.wideGranules.includes(granuleShift);
  const isLpa = is64K && (features.physicalBits ?? askedBits) === 52;
  const wide = isLpa2 ? 'lpa2' : isLpa ? 'lpa' : undefined;
  const size = Number(getField(tcr, fields.size));
  const minSize = isLpa2 || (is64K && features.largeSpaces) ? 12 : 16;
  const maxSize = features.smallSpaces ? (is64K ? 47 : 48) : 39;
  return {
    granuleShift,
    size,
    minSize,
    maxSize,
    inputBits: 64 - Math.min(Math.max(size, minSize), maxSize),
    outputBits: Math.min(askedBits ?? 52, features.physicalBits ?? 52, wide ? 52 : 48),
    wide,
  };
}
