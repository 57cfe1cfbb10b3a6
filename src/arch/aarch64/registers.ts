import { field, flag, isSet } from '../../core/field.ts';
import { type RegisterSpec, register } from '../../core/registers.ts';
import { MEMORY_TYPES } from '../common/arm-memory-types.ts';
import { pointerRegisters } from '../contract/architecture.ts';
import { EXCEPTION_CLASSES, FAULT_STATUSES } from './syndromes.ts';

export const SCTLR = {
  EPAN: flag('EPAN', 57, 'PAN covers pages that EL0 may execute'),
  WXN: flag('WXN', 19, 'writable pages are never executable'),
  A: flag('A', 1, 'every unaligned access faults'),
  M: flag('M', 0, 'the MMU is on', 'the MMU is off'),
};

/** The width of a physical address for each value of TCR.IPS. */
export const OUTPUT_BITS = [32, 36, 40, 42, 44, 48, 52];
const OUTPUT_SIZES = { ...OUTPUT_BITS.map((bits) => `${bits}-bit physical addresses`) };

const GRANULE = { 12: '4 KiB granule', 14: '16 KiB granule', 16: '64 KiB granule' };

export const TCR = {
  DS: flag('DS', 59, '52-bit addresses with the 4 and 16 KiB granules'),
  E0PD1: flag('E0PD1', 56, 'EL0 faults on every high address'),
  E0PD0: flag('E0PD0', 55, 'EL0 faults on every low address'),
  HPD1: flag('HPD1', 42, 'the limits in high tables are ignored'),
  HPD0: flag('HPD0', 41, 'the limits in low tables are ignored'),
  HD: flag('HD', 40, 'with HA, the CPU marks entries with DBM dirty'),
  HA: flag('HA', 39, 'the CPU sets the access flag'),
  TBI1: flag('TBI1', 38, 'the top byte of a high address is ignored'),
  TBI0: flag('TBI0', 37, 'the top byte of a low address is ignored'),
  AS: flag('AS', 36, 'ASIDs have 16 bits', 'ASIDs have 8 bits'),
  IPS: field('IPS', 34, 32, 'physical size', OUTPUT_SIZES),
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

/** TCR_EL2 while HCR_EL2.E2H is clear. */
export const SINGLE_TCR = {
  DS: flag('DS', 32, TCR.DS.meaning),
  HPD: flag('HPD', 24, 'the limits in tables are ignored'),
  HD: flag('HD', 22, TCR.HD.meaning),
  HA: flag('HA', 21, TCR.HA.meaning),
  TBI: flag('TBI', 20, 'the top byte of an address is ignored'),
  PS: field('PS', 18, 16, 'physical size', OUTPUT_SIZES),
  TG0: TCR.TG0,
  T0SZ: TCR.T0SZ,
};

export const VTCR = {
  SL2: flag('SL2', 33, 'with DS and the 4 KiB granule, the walk starts at level -1'),
  DS: SINGLE_TCR.DS,
  HD: SINGLE_TCR.HD,
  HA: SINGLE_TCR.HA,
  VS: flag('VS', 19, 'VMIDs have 16 bits', 'VMIDs have 8 bits'),
  PS: SINGLE_TCR.PS,
  TG0: TCR.TG0,
  SL0: field('SL0', 7, 6, 'starting level, encoded as'),
  T0SZ: field('T0SZ', 5, 0, 'guest-physical addresses have 64 bits less'),
};

export const VTTBR = { VMID: field('VMID', 63, 48, 'guest') };

export const HCR = {
  E2H: flag('E2H', 34, 'EL2 has two halves, as EL1 has (VHE)'),
  TGE: flag('TGE', 27, 'EL0 runs under EL2, and not under EL1'),
  DC: flag('DC', 12, 'EL1 uses no tables, and stage 2 is on'),
  VM: flag('VM', 0, 'stage 2 is on'),
};

const TYPE_NAMES = { ...MEMORY_TYPES.map(({ name }) => name) };
const MAIR = [7, 6, 5, 4, 3, 2, 1, 0].map((index) =>
  field(`Attr${index}`, 8 * index + 7, 8 * index, 'memory type', TYPE_NAMES),
);

export const TTBR = { ASID: field('ASID', 63, 48, 'address space') };

export const ESR = {
  EC: field('EC', 31, 26, 'exception class', EXCEPTION_CLASSES),
  IL: flag('IL', 25, '32-bit instruction'),
  FNV: flag('FnV', 10, 'FAR is not valid'),
  CM: flag('CM', 8, 'cache maintenance'),
  S1PTW: flag('S1PTW', 7, 'at stage 2, on a table of stage 1'),
  WNR: flag('WnR', 6, 'write'),
  FSC: field('FSC', 5, 0, 'fault status', FAULT_STATUSES),
};

const SINGLE_TCR_EL2 = register(
  'tcr_el2',
  64,
  'size and granule of the one range, as E2H is clear',
  SINGLE_TCR,
);

/** EL1's may be named without their suffix. */
function registersOf(level: 1 | 2): RegisterSpec[] {
  const system = (name: string, summary: string, fields?: object): RegisterSpec => ({
    ...register(`${name}_el${level}`, 64, summary, fields),
    aliases: level === 1 ? [name] : [],
  });
  const tcr = system('tcr', 'size and granule of each half', TCR);
  return [
    system('ttbr0', 'root of the low half', TTBR),
    system('ttbr1', 'root of the high half', TTBR),
    level === 1
      ? tcr
      : {
          ...tcr,
          variant: (registers) => (isSet(registers.get('hcr_el2'), HCR.E2H) ? undefined : SINGLE_TCR_EL2),
        },
    system('sctlr', 'turns the MMU on', SCTLR),
    system('mair', 'the memory type for each ATTR of an entry', MAIR),
    { ...system('far', 'address of the last fault'), isRecord: true },
    { ...system('esr', 'syndrome of the last fault', ESR), isRecord: true },
    { ...system('elr', 'instruction that took the last exception'), isRecord: true },
    { ...system('spsr', 'PSTATE before the last exception'), isRecord: true },
    system('vbar', 'address of the exception vectors'),
    { ...system('tcr2', 'turns on extensions that are not modelled'), isRecord: true },
  ];
}

export const REGISTERS: readonly RegisterSpec[] = [
  ...registersOf(1),
  { name: 'sp_el0', width: 64, summary: 'stack pointer of user mode', isRecord: true },
  register('hcr_el2', 64, 'chooses the regime of EL2 and EL0, and turns stage 2 on', HCR),
  ...registersOf(2),
  ...[
    register('vttbr_el2', 64, 'root of stage 2', VTTBR),
    register('vtcr_el2', 64, 'size, granule and starting level of stage 2', VTCR),
    { ...register('hpfar_el2', 64, 'guest-physical page of the last stage-2 fault, ÷ 256'), isRecord: true },
  ].map((spec) => ({ ...spec, isOptional: true })),
  ...[0, 1, 2].map((number) =>
    register(
      `id_aa64mmfr${number}_el1`,
      64,
      "the CPU's features; until it is set, the CPU has those that are used",
    ),
  ),
  { name: 'upper_el', width: 2, summary: '3 if the CPU is at EL3, which is not modelled', isRecord: true },
  {
    name: 'el',
    width: 2,
    summary: 'exception level: 0 is user mode, 1 a kernel, 2 a hypervisor or a kernel',
  },
  { name: 'pan', width: 1, summary: 'PSTATE.PAN: the kernel may not read or write user pages' },
  ...pointerRegisters(64, ['pc']),
];
