// System registers by name, as gdb and any kernel's own handler print them.
import type { RegisterValues } from '../../../core/registers.ts';
import { takeGdbRegisters, takeNamed, valuesOf } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';
import { stateRegisters } from '../dumps.ts';

const OF_A_LEVEL = ['ttbr0', 'ttbr1', 'tcr', 'sctlr', 'mair', 'far', 'esr', 'elr', 'spsr', 'vbar'];
const SYSTEM = [...OF_A_LEVEL.flatMap((name) => [`${name}_el1`, `${name}_el2`]), 'hcr_el2', 'sp_el0'];

/** QEMU 7.2 and most kernels leave `_EL1` off. */
const withLevel = (all: RegisterValues) =>
  knownOnly(Object.fromEntries(SYSTEM.map((name) => [name, all[name] ?? all[name.replace('_el1', '')]])));

export const GDB: PasteReader = {
  format: "gdb's registers",
  tool: 'gdb',
  read(text) {
    const all = takeGdbRegisters(text, /^(?:TTBR[01]|TCR|ESR|FAR|SCTLR)_EL[12]$|^x30$/);
    if (!all) return undefined;
    const state = all.cpsr === undefined ? {} : stateRegisters(all.cpsr);
    return { cpus: [knownOnly({ ...withLevel(all), ...state, ip: all.pc, sp: all.sp })], general: [all] };
  },
};

export const OWN_MESSAGE: PasteReader = {
  format: "a kernel's own message",
  read(text) {
    const names = [...SYSTEM, ...OF_A_LEVEL].map((name) => [name, name] as const);
    const registers = withLevel(valuesOf(takeNamed(text, Object.fromEntries(names))));
    const has = (prefix: string) => Object.keys(registers).some((name) => name.startsWith(prefix));
    if (!has('esr') && !has('ttbr') && !has('tcr')) return undefined;
    return {
      cpus: [knownOnly({ ...registers, ip: registers.elr_el1 ?? registers.elr_el2 })],
      trap: has('esr') ? { source: "by the kernel's message" } : undefined,
    };
  },
};
