import { set } from '../../core/fault.ts';
import { GUEST_PAGE_OPERANDS } from '../common/page-operands.ts';
import { withVmcoreInfo } from '../common/vmcore-info.ts';
import type { Architecture } from '../contract/architecture.ts';
import { CONVENTION } from './calls.ts';
import { DUMPS, EM_AARCH64 } from './dumps.ts';
import { essentials } from './essentials.ts';
import { explainCode } from './faults.ts';
import { GUEST } from './guest.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { landmark } from './landmarks.ts';
import { Aarch64Mmu } from './mmu.ts';
import { nameIn, regimeOf } from './regime.ts';
import { REGISTERS, SCTLR } from './registers.ts';
import { rootModes } from './root-modes.ts';
import { RULES } from './rules.ts';
import { shapeOf } from './shape.ts';
import { SLIPS } from './slips.ts';
import { TRAPS } from './traps.ts';
import { unmodelled } from './unmodelled.ts';
import { kernelRoot } from './vmcore.ts';

export const aarch64: Architecture<Aarch64Mmu> = {
  name: 'aarch64',
  summary: 'EL1, EL2 and stage 2, with 4K, 16K or 64K granules',
  elfMachines: [EM_AARCH64],
  byteOrder: 'little',
  fetchSize: 4,
  options: [],
  registers: REGISTERS,
  tlbOperands: GUEST_PAGE_OPERANDS,
  instructions: INSTRUCTIONS,
  physicalBits: () => 52,
  createMmu: (hardware, geometry) => new Aarch64Mmu(hardware, geometry),
  explainCode,
  rules: RULES,
  shape: shapeOf,
  unmodelled,
  slips: SLIPS,
  landmark,
  rootModes,
  enabling: ({ mmu: { paging } }) =>
    paging.off && paging.trees.some(({ root }) => root)
      ? [set(nameIn(paging.regime, 'sctlr', SCTLR.M), 1n)]
      : [],
  essentials,
  callingConvention: () => CONVENTION,
  dumps: withVmcoreInfo(DUMPS, kernelRoot),
  pastes: async () => (await import('./pastes/index.ts')).PASTES,
  guest: GUEST,
  traps: TRAPS,
  guestMode: { el: 1n },
  privileges: { user: { el: 0n }, kernel: { el: 1n } },
  kernelMode: ({ registers }) => ({ el: BigInt(regimeOf(registers).level) }),
};
