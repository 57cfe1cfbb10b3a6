import type { WalkShape } from '../contract/rule.ts';
import { TTBCR } from './registers.ts';

/** The values of TTBCR that are tried when a source does not give it. */
export const SHAPE: WalkShape = {
  register: 'ttbcr',
  isGuessedBlindly: true,
  alternatives: () => [
    { value: TTBCR.EAE.mask, meaning: 'long descriptors (LPAE)' },
    ...Array.from({ length: 8 }, (_, n) => ({ value: BigInt(n), meaning: `short descriptors and N ${n}` })),
  ],
};
