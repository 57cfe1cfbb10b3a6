import { field, flag } from '../../core/field.ts';
import { type RegisterSpec, register } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';

export const SCTLR = {
  WXN: flag('WXN', 19, 'writable pages are never executable'),
  M: flag('M', 0, 'the MMU is on', 'the MMU is off'),
};

/** The width of a physical address for each value of TCR.IPS. */
export const OUTPUT_BITS = [32, 36, 40, 42, 44, 48];

/** The values of TCR.T0SZ and T1SZ that the CPU supports. */
export const [MIN_SIZE, MAX_SIZE] = [16, 39];

const GRANULE = { 12: '4 KiB granule', 14: '16 KiB granule', 16: '64 KiB granule' };

export const TCR = {
  TBI1: flag('TBI1', 38, 'the top byte of a high address is ignored'),
  TBI0: flag('TBI0', 37, 'the top byte of a low address is ignored'),
  AS: flag('AS', 36, 'ASIDs have 16 bits', 'ASIDs have 8 bits'),
  IPS: field('IPS', 34, 32, 'physical size', {
    ...OUTPUT_BITS.map((bits) => `${bits}-bit physical addresses`),
  }),
  TG1: field('TG1', 31, 30, 'granule', {
    0: 'reserved, taken as 4 KiB',
    1: GRANULE[14],
    2: GRANULE[12],
    3: GRANULE[16],
  }),
  EPD1: flag('EPD1', 23, 'no walks from TTBR1'),
  A1: flag('A1', 22, 'the ASID is in TTBR1', 'the ASID is in TTBR0'),
  T1SZ: field('T1SZ', 21, 16, 'high addresses have 64 bits less'),
  TG0: field('TG0', 15, 14, 'granule', {
    0: GRANULE[12],
    1: GRANULE[16],
    2: GRANULE[14],
    3: 'reserved, taken as 4 KiB',
  }),
  EPD0: flag('EPD0', 7, 'no walks from TTBR0'),
  T0SZ: field('T0SZ', 5, 0, 'low addresses have 64 bits less'),
};

export const TTBR = { ASID: field('ASID', 63, 48, 'address space') };

export const ESR = {
  EC: field('EC', 31, 26, 'exception class', {
    32: 'instruction abort from EL0',
    33: 'instruction abort at EL1',
    36: 'data abort from EL0',
    37: 'data abort at EL1',
  }),
  IL: flag('IL', 25, '32-bit instruction'),
  WNR: flag('WnR', 6, 'write'),
  FSC: field('FSC', 5, 0, 'fault status'),
};

const system = (name: string, summary: string, fields?: object): RegisterSpec => ({
  ...register(`${name}_el1`, 64, summary, fields),
  aliases: [name],
});

export const REGISTERS: readonly RegisterSpec[] = [
  system('ttbr0', 'root of the low half', TTBR),
  system('ttbr1', 'root of the high half', TTBR),
  system('tcr', 'size and granule of each half', TCR),
  system('sctlr', 'turns the MMU on', SCTLR),
  system('mair', 'memory types, which do not affect translation'),
  { ...system('far', 'address of the last fault'), isRecord: true },
  { ...system('esr', 'syndrome of the last fault', ESR), isRecord: true },
  { ...system('elr', 'instruction that took the last exception'), isRecord: true },
  { ...system('spsr', 'PSTATE before the last exception'), isRecord: true },
  { name: 'sp_el0', width: 64, summary: 'stack pointer of user mode', isRecord: true },
  system('vbar', 'address of the exception vectors'),
  {
    name: 'upper_el',
    width: 2,
    summary: '2 or 3 if the CPU is at that level, which is not modelled',
    isRecord: true,
  },
  { name: 'el', width: 1, summary: 'exception level: 1 is the kernel, 0 is user mode' },
  ...pointerRegisters(64, ['pc']),
];
