// QEMU's names for the system registers. A CPU with the Security Extensions has each twice, and a Pi starts in Secure state.
import type { RegisterValues } from '../../core/registers.ts';
import { knownOnly } from '../common/reading-dumps.ts';
import { modeIn } from './exceptions.ts';
import { MODES } from './registers.ts';

const PLAIN = ['ttbcr', 'sctlr', 'dacr', 'vbar', 'dfar', 'dfsr', 'ifar', 'ifsr', 'midr', 'id_mmfr0'];
/** The better name first: `TTBR0_EL1` has only 32 bits. */
const NAMES: Readonly<Record<string, readonly string[]>> = {
  ttbr0: ['TTBR0', 'TTBR0_EL1'],
  ttbr1: ['TTBR1', 'TTBR1_EL1'],
  contextidr: ['CONTEXTIDR', 'CONTEXTIDR_EL1'],
  mair0: ['MAIR0', 'PRRR'],
  mair1: ['MAIR1', 'NMRR'],
  ...Object.fromEntries(PLAIN.map((name) => [name, [name.toUpperCase()]])),
};

export function stubNamesOf(registers: readonly string[] = Object.keys(NAMES)): string[] {
  return registers.flatMap((register) => NAMES[register] ?? []).flatMap((name) => [name, `${name}_S`]);
}

/** Those of the state that the CPU is in. */
export function systemRegisters(cpu: RegisterValues): RegisterValues {
  const { SCR = 0n, cpsr = 0n } = cpu;
  const isSecure = (SCR & 1n) === 0n || modeIn(cpsr) === MODES.mon;
  const firstOf = (names: readonly string[]) =>
    [...(isSecure ? names.map((name) => `${name}_S`) : []), ...names]
      .map((name) => cpu[name])
      .find((value) => value !== undefined);
  return knownOnly(
    Object.fromEntries(Object.entries(NAMES).map(([register, names]) => [register, firstOf(names)])),
  );
}
