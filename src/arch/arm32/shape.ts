// The values of TTBCR that are tried when a source does not give it.
import type { MachineView } from '../contract/machine-view.ts';
import type { WalkShape } from '../contract/rule.ts';
import { TTBCR } from './registers.ts';

export function shapeOf({ registers }: MachineView): WalkShape {
  return {
    register: 'ttbcr',
    // The status of an abort shows the format.
    isGuessedBlindly: !registers.get('dfsr') && !registers.get('ifsr'),
    alternatives: () => [
      { value: TTBCR.EAE.mask, meaning: 'long descriptors (LPAE)' },
      ...Array.from({ length: 8 }, (_, n) => ({ value: BigInt(n), meaning: `short descriptors and N ${n}` })),
    ],
  };
}
