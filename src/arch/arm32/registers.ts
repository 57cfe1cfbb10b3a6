import { field, flag } from '../../core/field.ts';
import { type RegisterSpec, register } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';

export const SCTLR = {
  AFE: flag('AFE', 29, 'AP0 of a short descriptor is its access flag'),
  TRE: flag('TRE', 28, 'PRRR and NMRR give the memory types'),
  XP: flag('XP', 23, "an ARM11 reads ARMv6's descriptors, and not ARMv5's"),
  UWXN: flag('UWXN', 20, 'PL1 never executes a page that PL0 may write'),
  WXN: flag('WXN', 19, 'writable pages are never executable'),
  V: flag('V', 13, 'the vectors are at 0xffff0000'),
  A: flag('A', 1, 'every unaligned access faults'),
  M: flag('M', 0, 'the MMU is on', 'the MMU is off'),
};

function sizeField(name: string, low: number, subject: string) {
  const widths = Array.from({ length: 7 }, (_, less) => [
    less + 1,
    `${subject} has ${31 - less}-bit addresses`,
  ]);
  return field(name, low + 2, low, 'size', Object.fromEntries(widths));
}

export const TTBCR = {
  EAE: flag('EAE', 31, 'long descriptors (LPAE)', 'short descriptors'),
  EPD1: flag('EPD1', 23, 'with EAE, no walks from TTBR1'),
  A1: flag('A1', 22, 'with EAE, the ASID is in TTBR1'),
  T1SZ: sizeField('T1SZ', 16, 'with EAE, TTBR1'),
  EPD0: flag('EPD0', 7, 'with EAE, no walks from TTBR0'),
  PD1: flag('PD1', 5, 'without EAE, no walks from TTBR1'),
  PD0: flag('PD0', 4, 'without EAE, no walks from TTBR0'),
  T0SZ: sizeField('T0SZ', 0, 'with EAE, TTBR0'),
  N: sizeField('N', 0, 'without EAE, TTBR0'),
};

export const TTBR = { ASID: field('ASID', 55, 48, 'with EAE, address space') };
export const CONTEXTIDR = { ASID: field('ASID', 7, 0, 'without EAE, address space') };

export const [CLIENT, MANAGER] = [1, 3];
const DOMAIN_ACCESS = [
  'no access',
  'client: the entries decide',
  'reserved',
  'manager: every access is allowed',
];
const DACR = Array.from({ length: 16 }, (_, domain) =>
  field(`D${domain}`, 2 * domain + 1, 2 * domain, 'access', { ...DOMAIN_ACCESS }),
).reverse();

export const MODES = { usr: 0x10, svc: 0x13, mon: 0x16, abt: 0x17, hyp: 0x1a, und: 0x1b };
export const CPSR = {
  M: field('M', 4, 0, 'mode', {
    ...Object.fromEntries(Object.entries(MODES).map(([name, value]) => [value, name])),
    17: 'fiq',
    18: 'irq',
    31: 'sys',
  }),
};

const record = (name: string, summary: string, fields?: object): RegisterSpec => ({
  ...register(name, 32, summary, fields),
  isRecord: true,
});

export const REGISTERS: readonly RegisterSpec[] = [
  register('ttbr0', 64, 'root of the low addresses, or of all', TTBR),
  register('ttbr1', 64, 'root of the high addresses, if TTBCR gives it any', TTBR),
  register('ttbcr', 32, 'the format of the tables, and where TTBR1 takes over', TTBCR),
  register('sctlr', 32, 'turns the MMU on', SCTLR),
  register('dacr', 32, 'the access to each domain of the short descriptors', DACR),
  register('contextidr', 32, 'holds the ASID of short descriptors', CONTEXTIDR),
  { ...register('mair0', 32, 'memory types 0 to 3 of LPAE; otherwise PRRR'), aliases: ['prrr'] },
  { ...register('mair1', 32, 'memory types 4 to 7 of LPAE; otherwise NMRR'), aliases: ['nmrr'] },
  register('vbar', 32, 'address of the exception vectors'),
  record('dfar', 'address of the last data abort'),
  record('dfsr', 'status of the last data abort'),
  record('ifar', 'address of the last prefetch abort'),
  record('ifsr', 'status of the last prefetch abort'),
  record('cpsr', 'the mode that a real CPU was found in', CPSR),
  record('lr', "that mode's link register"),
  register('midr', 32, 'the model of the CPU; until it is set, ARMv7'),
  register('id_mmfr0', 32, "the CPU's features; until it is set, it has PXN"),
  { name: 'pl', width: 1, summary: 'privilege level: 0 is user mode, 1 the kernel' },
  ...pointerRegisters(32, ['pc']),
];
