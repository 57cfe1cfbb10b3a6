import { setField } from '../../core/field.ts';
import { OUTPUT_BITS, TCR } from './registers.ts';

/** TG0 and TG1 for each granule, in KiB. The two halves encode it differently. */
const GRANULES = new Map<number, readonly [bigint, bigint]>([
  [4, [0n, 2n]],
  [16, [2n, 1n]],
  [64, [1n, 3n]],
]);

/** TCR as Linux sets it for a granule in KiB and the bits of an address. Undefined if there is no such granule. */
export function linuxTcr(granule: number, bits: number, hasWideFrames: boolean): bigint | undefined {
  const codes = GRANULES.get(granule);
  if (!codes) return undefined;
  const size = BigInt.asUintN(6, BigInt(64 - bits));
  const hasLpa2 = bits > 48 && granule !== 64;
  const fields = [
    [TCR.T0SZ, size],
    [TCR.T1SZ, size],
    [TCR.TG0, codes[0]],
    [TCR.TG1, codes[1]],
    [TCR.IPS, BigInt(OUTPUT_BITS.indexOf(hasLpa2 || hasWideFrames ? 52 : 48))],
    [TCR.DS, BigInt(hasLpa2)],
    [TCR.TBI0, 1n],
  ] as const;
  return fields.reduce((tcr, [field, value]) => setField(tcr, field, value), 0n);
}
