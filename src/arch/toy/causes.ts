import type { Flaw } from '../radix/decoded.ts';

export function frameTooHigh(physicalBits: number, repair: bigint): Flaw {
  return {
    reason: 'address-too-wide',
    text: `names a frame beyond the ${physicalBits} physical address bits`,
    repair,
  };
}
