import { mask } from '../../core/bits.ts';
import { set } from '../../core/fault.ts';
import type { Slips } from '../contract/slips.ts';
import { A, D, R, W } from './entries.ts';
import type { RiscvMmu } from './mmu.ts';

const MODES: Readonly<Record<number, Readonly<Record<string, bigint>>>> = {
  32: { Sv32: 1n },
  64: { Sv39: 8n, Sv48: 9n, Sv57: 10n },
};
/** R, W, X, U, A and D. */
const LEAF_BITS = mask(4, 1) | A.mask | D.mask;

export const SLIPS: Slips<RiscvMmu> = {
  ofMode({ mmu }) {
    const { mode, off, vaBits, rootRegister: satp } = mmu.paging;
    const effect = off ? 'so the hart does not use them' : 'so the hart starts at the wrong level';
    return Object.entries(MODES[vaBits] ?? {})
      .filter(([meant]) => meant !== mode)
      .map(([meant, value]) => ({
        text: `${satp} points at good ${meant} tables, but its MODE is ${mode}, ${effect}`,
        culprits: [`${satp}.mode`, satp],
        changes: [set(`${satp}.mode`, value)],
      }));
  },
  asPage: (value) => value | R.mask | W.mask | A.mask | D.mask,
  asTable: (value) => (value & mask(3, 1) ? value & ~LEAF_BITS : value),
  pageMark: 'R, W or X',
  softwareBits: mask(9, 8),
};
