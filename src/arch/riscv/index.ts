import { GUEST_PAGE_OPERANDS } from '../common/page-operands.ts';
import { withVmcoreInfo } from '../common/vmcore-info.ts';
import type { Architecture } from '../contract/architecture.ts';
import { conventionOf } from './calls.ts';
import { dumpsOf, EM_RISCV } from './dumps.ts';
import { essentials } from './essentials.ts';
import { explainCode } from './faults.ts';
import { OPTIONS, unmodelled } from './features.ts';
import { guestOf } from './guest.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { landmark } from './landmarks.ts';
import { RiscvMmu } from './mmu.ts';
import { explainRegister, protectedRanges } from './pmp-view.ts';
import { PHYSICAL_BITS, PRIVILEGE, registersOf, type Xlen } from './registers.ts';
import { rootModes } from './root-modes.ts';
import { RULES } from './rules.ts';
import { SLIPS } from './slips.ts';
import { TRAPS } from './traps.ts';
import { kernelRoot } from './vmcore.ts';

function riscv(xlen: Xlen, summary: string): Architecture<RiscvMmu> {
  const convention = conventionOf(xlen);
  return {
    name: `riscv${xlen}`,
    summary,
    elfMachines: [EM_RISCV],
    byteOrder: 'little',
    fetchSize: 2,
    options: OPTIONS,
    registers: registersOf(xlen),
    tlbOperands: GUEST_PAGE_OPERANDS,
    instructions: INSTRUCTIONS,
    physicalBits: () => PHYSICAL_BITS[xlen],
    createMmu: (hardware, geometry, options) => new RiscvMmu(hardware, geometry, options, xlen),
    explainCode,
    rules: RULES,
    slips: SLIPS,
    landmark,
    rootModes: (machine) => rootModes(machine, xlen),
    essentials,
    unmodelled,
    protectedRanges,
    explainRegister,
    callingConvention: () => convention,
    dumps: withVmcoreInfo(dumpsOf(xlen), kernelRoot),
    pastes: async () => (await import('./pastes/index.ts')).pastesOf(xlen),
    guest: guestOf(xlen),
    traps: TRAPS,
    guestMode: { v: 1n, priv: PRIVILEGE.s },
    privileges: { user: { priv: PRIVILEGE.u }, kernel: { priv: PRIVILEGE.s } },
  };
}

export const riscv32 = riscv(32, 'Sv32');
export const riscv64 = riscv(64, 'Sv39, Sv48 and Sv57');
