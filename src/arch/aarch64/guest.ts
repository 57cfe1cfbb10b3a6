import { knownOnly } from '../common/reading-dumps.ts';
import type { GuestProfile } from '../contract/guest-profile.ts';
import { levelOf, levelRegisters } from './dumps.ts';

/** QEMU 7.2 leaves `_EL1` off SCTLR and VBAR. */
const SYSTEM = ['TTBR0', 'TTBR1', 'TCR', 'SCTLR', 'MAIR', 'FAR', 'ESR', 'ELR', 'SPSR', 'VBAR'];

export const GUEST: GuestProfile = {
  targets: ['aarch64'],
  registers: ['pc', 'sp', 'cpsr', 'SP_EL0', 'SCTLR', 'VBAR', ...SYSTEM.map((name) => `${name}_EL1`)],
  monitorCommands: [],
  interpret: ({ cpus }) => ({
    cpus: cpus.map((cpu) => {
      const system = Object.fromEntries(
        SYSTEM.map((name) => [`${name.toLowerCase()}_el1`, cpu[`${name}_EL1`] ?? cpu[name]]),
      );
      return knownOnly({
        ...system,
        ip: cpu.pc,
        sp: cpu.sp,
        sp_el0: cpu.SP_EL0,
        ...levelRegisters(cpu.cpsr),
      });
    }),
    assumptions: cpus.some(({ cpsr }) => levelOf(cpsr) > 1n)
      ? ["a CPU is above EL1; what is shown is EL1's translation"]
      : [],
  }),
};
