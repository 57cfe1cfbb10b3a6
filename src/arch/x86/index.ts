import { set } from '../../core/fault.ts';
import { GUEST_PAGE_OPERANDS } from '../common/page-operands.ts';
import { withVmcoreInfo } from '../common/vmcore-info.ts';
import type { Architecture } from '../contract/architecture.ts';
import { callingConvention } from './calls.ts';
import { DUMPS, EM_386, EM_X86_64 } from './dumps.ts';
import { essentials } from './essentials.ts';
import { explainCode } from './faults.ts';
import { OPTIONS, physicalBits } from './features.ts';
import { GUEST } from './guest.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { landmark } from './landmarks.ts';
import { X86Mmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';
import { rootModes } from './root-modes.ts';
import { RULES } from './rules.ts';
import { SHAPE } from './shape.ts';
import { SLIPS } from './slips.ts';
import { TRAPS } from './traps.ts';
import { unmodelled } from './unmodelled.ts';
import { kernelRoot } from './vmcore.ts';

export const x86: Architecture<X86Mmu> = {
  name: 'x86',
  summary: '32-bit, PAE, 4-level and 5-level paging, EPT and nested paging',
  elfMachines: [EM_386, EM_X86_64],
  byteOrder: 'little',
  fetchSize: 1,
  options: OPTIONS,
  firstFormatOptions: { pdptes: 'memory' },
  registers: REGISTERS,
  tlbOperands: GUEST_PAGE_OPERANDS,
  instructions: INSTRUCTIONS,
  physicalBits,
  createMmu: (hardware, geometry, options) => new X86Mmu(hardware, geometry, options),
  explainCode,
  rules: RULES,
  shape: () => SHAPE,
  enabling: ({ mmu, registers }) =>
    mmu.paging.off && registers.get('cr3') ? [set('cr0.pe', 1n), set('cr0.pg', 1n)] : [],
  essentials,
  landmark,
  slips: SLIPS,
  unmodelled,
  rootModes,
  callingConvention,
  dumps: withVmcoreInfo(DUMPS, kernelRoot),
  pastes: async () => (await import('./pastes/index.ts')).PASTES,
  guest: GUEST,
  traps: TRAPS,
  privileges: { user: { cpl: 3n }, kernel: { cpl: 0n } },
};
