import { knownOnly } from '../common/reading-dumps.ts';
import type { GuestProfile } from '../contract/guest-profile.ts';
import { kernelOrUser, levelOf } from './dumps.ts';

/** QEMU 7.2 leaves `_EL1` off SCTLR and VBAR. */
const SYSTEM = ['TTBR0', 'TTBR1', 'TCR', 'SCTLR', 'MAIR', 'FAR', 'ESR', 'VBAR'];

export const GUEST: GuestProfile = {
  targets: ['aarch64'],
  registers: ['pc', 'sp', 'cpsr', 'SCTLR', 'VBAR', ...SYSTEM.map((name) => `${name}_EL1`)],
  monitorCommands: [],
  interpret: ({ cpus }) => ({
    cpus: cpus.map((cpu) => {
      const system = Object.fromEntries(
        SYSTEM.map((name) => [`${name.toLowerCase()}_el1`, cpu[`${name}_EL1`] ?? cpu[name]]),
      );
      return knownOnly({ ...system, ip: cpu.pc, sp: cpu.sp, el: kernelOrUser(cpu.cpsr) });
    }),
    assumptions: cpus.some(({ cpsr }) => levelOf(cpsr) > 1n)
      ? ["a CPU is above EL1; what is shown is EL1's translation"]
      : [],
  }),
};
