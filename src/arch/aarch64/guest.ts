import { knownOnly } from '../common/reading-dumps.ts';
import type { GuestProfile } from '../contract/guest-profile.ts';
import { INTEGER_REGISTERS } from './calls.ts';
import { stateRegisters } from './dumps.ts';
import { isHung } from './hang.ts';
import { loaderOf } from './loaders.ts';
import { TLB_RULES } from './tlb-rules.ts';
import { TRAP_LOG } from './trap-log.ts';
import { VECTORS } from './vectors.ts';

const OF_A_LEVEL = ['TTBR0', 'TTBR1', 'TCR', 'TCR2', 'SCTLR', 'MAIR', 'FAR', 'ESR', 'ELR', 'SPSR', 'VBAR'];
const SYSTEM = [
  ...OF_A_LEVEL.flatMap((name) => [`${name}_EL1`, `${name}_EL2`]),
  ...[0, 1, 2].map((number) => `ID_AA64MMFR${number}_EL1`),
  'HCR_EL2',
  'VTTBR_EL2',
  'VTCR_EL2',
  'HPFAR_EL2',
  'SP_EL0',
];

export const GUEST: GuestProfile = {
  targets: ['aarch64'],
  registers: ['cpsr', 'SCTLR', 'VBAR', ...SYSTEM],
  general: [...INTEGER_REGISTERS, 'pc'],
  log: TRAP_LOG,
  tlb: TLB_RULES,
  loaderOf,
  isHung,
  vectors: VECTORS,
  monitorCommands: [],
  properties: [],
  interpret: ({ cpus }) => ({
    cpus: cpus.map((cpu) =>
      knownOnly({
        ...Object.fromEntries(SYSTEM.map((name) => [name.toLowerCase(), cpu[name]])),
        // QEMU 7.2 leaves `_EL1` off these two.
        sctlr_el1: cpu.SCTLR_EL1 ?? cpu.SCTLR,
        vbar_el1: cpu.VBAR_EL1 ?? cpu.VBAR,
        ip: cpu.pc,
        sp: cpu.sp,
        ...stateRegisters(cpu.cpsr),
      }),
    ),
    assumptions: cpus.some(({ cpsr }) => stateRegisters(cpsr).upper_el)
      ? ["a CPU is at EL3; what is shown is EL1's translation"]
      : [],
  }),
};
