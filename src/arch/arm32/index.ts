import { set } from '../../core/fault.ts';
import { TAGGED_PAGE_OPERANDS } from '../common/page-operands.ts';
import { withVmcoreInfo } from '../common/vmcore-info.ts';
import type { Architecture } from '../contract/architecture.ts';
import { CONVENTION } from './calls.ts';
import { overriddenRights } from './domains.ts';
import { DUMPS, EM_ARM } from './dumps.ts';
import { essentials } from './essentials.ts';
import { explainCode, explainFsr } from './faults.ts';
import { GUEST } from './guest.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { landmark } from './landmarks.ts';
import { Arm32Mmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';
import { rootModes } from './root-modes.ts';
import { RULES } from './rules.ts';
import { shapeOf } from './shape.ts';
import { SLIPS } from './slips.ts';
import { TRAPS } from './traps.ts';
import { unmodelled } from './unmodelled.ts';
import { kernelRoot } from './vmcore.ts';

export const arm32: Architecture<Arm32Mmu> = {
  name: 'arm32',
  summary: 'ARMv6 and ARMv7: short descriptors with domains, and LPAE',
  elfMachines: [EM_ARM],
  byteOrder: 'little',
  fetchSize: 2,
  options: [],
  registers: REGISTERS,
  tlbOperands: [
    ...TAGGED_PAGE_OPERANDS,
    {
      name: 'kernelwrites',
      kind: 'count',
      max: 1n,
      summary: '1 if the kernel may write all the same, as under AP 2',
    },
  ],
  instructions: INSTRUCTIONS,
  physicalBits: () => 40,
  createMmu: (hardware, geometry) => new Arm32Mmu(hardware, geometry),
  explainCode,
  explainRegister: (_machine, name, value) => (name.endsWith('fsr') ? [explainFsr(value)] : []),
  rules: RULES,
  shape: shapeOf,
  unmodelled,
  overriddenRights,
  slips: SLIPS,
  landmark,
  rootModes,
  enabling: ({ mmu: { paging } }) =>
    paging.off && paging.trees.some(({ root }) => root) ? [set('sctlr.m', 1n)] : [],
  essentials,
  callingConvention: () => CONVENTION,
  dumps: withVmcoreInfo(DUMPS, kernelRoot),
  pastes: async () => (await import('./pastes/index.ts')).PASTES,
  guest: GUEST,
  traps: TRAPS,
  privileges: { user: { pl: 0n }, kernel: { pl: 1n } },
};
