// The values of EFER that are tried when a source does not give it.
import type { WalkShape } from '../contract/rule.ts';
import { EFER } from './registers.ts';

const LONG_MODE = EFER.LME.mask | EFER.LMA.mask;

export const SHAPE: WalkShape = {
  register: 'efer',
  isGuessedBlindly: false,
  alternatives: (assumed) => [
    { value: assumed | EFER.NXE.mask, meaning: 'NXE set' },
    assumed & LONG_MODE
      ? { value: (assumed & ~LONG_MODE) | EFER.NXE.mask, meaning: 'long mode off' }
      : { value: assumed | LONG_MODE | EFER.NXE.mask, meaning: 'long mode on' },
  ],
};
