import { mask } from '../../core/bits.ts';
import { set } from '../../core/fault.ts';
import { isSet } from '../../core/field.ts';
import { listed } from '../../core/format.ts';
import type { Slip, Slips } from '../contract/slips.ts';
import { PS } from './entries.ts';
import type { Mode } from './features.ts';
import type { X86Mmu } from './mmu.ts';
import { CR4, EFER } from './registers.ts';

/** The bits that select each mode. */
const SELECTORS: Record<Mode, Readonly<Record<string, 0 | 1>>> = {
  '4-level': { 'cr4.pae': 1, 'efer.lme': 1, 'cr4.la57': 0 },
  PAE: { 'cr4.pae': 1, 'efer.lme': 0, 'efer.lma': 0 },
  '32-bit': { 'cr4.pae': 0, 'efer.lme': 0, 'efer.lma': 0 },
  '5-level': { 'cr4.pae': 1, 'efer.lme': 1, 'cr4.la57': 1 },
};

export const SLIPS: Slips<X86Mmu> = {
  ofMode({ mmu, registers }) {
    const { mode, paging } = mmu.paging.features;
    if (!paging) return [];
    const [cr4, efer] = [registers.get('cr4'), registers.get('efer')];
    const now: Record<string, boolean> = {
      'cr4.pae': isSet(cr4, CR4.PAE),
      'cr4.la57': isSet(cr4, CR4.LA57),
      'efer.lme': isSet(efer, EFER.LME),
      'efer.lma': isSet(efer, EFER.LMA),
    };
    return Object.entries(SELECTORS).flatMap(([meant, bits]): Slip[] => {
      const wrong = Object.entries(bits).filter(([name, value]) => now[name] !== Boolean(value));
      // LMA only follows LME.
      const chosen = wrong.filter(([name]) => name !== 'efer.lma');
      const states = chosen.map(([name, value]) => `${name.toUpperCase()} is ${value ? 'clear' : 'set'}`);
      if (meant === mode || chosen.length === 0) return [];
      return [
        {
          text: `these are good ${meant} tables, but ${listed(states)}, so the CPU reads them as ${mode} ones`,
          culprits: chosen.map(([name]) => name),
          changes: wrong.map(([name, value]) => set(name, BigInt(value))),
        },
      ];
    });
  },
  asPage: (value) => value | PS.mask,
  asTable: (value) => value & ~PS.mask,
  pageMark: 'PS',
  softwareBits: mask(11, 9) | mask(58, 52),
};
