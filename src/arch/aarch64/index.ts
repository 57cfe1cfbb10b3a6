import { set } from '../../core/fault.ts';
import { TAGGED_PAGE_OPERANDS } from '../common/page-operands.ts';
import type { Architecture } from '../contract/architecture.ts';
import { DUMPS } from './dumps.ts';
import { essentials } from './essentials.ts';
import { explainCode } from './faults.ts';
import { GUEST } from './guest.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { landmark } from './landmarks.ts';
import { Aarch64Mmu } from './mmu.ts';
import { REGISTERS } from './registers.ts';
import { RULES, SHAPE } from './rules.ts';
import { SLIPS } from './slips.ts';
import { TRAPS } from './traps.ts';

export const aarch64: Architecture<Aarch64Mmu> = {
  name: 'aarch64',
  summary: 'stage 1 with two roots and 4K, 16K or 64K granules',
  byteOrder: 'little',
  fetchSize: 4,
  options: [],
  registers: REGISTERS,
  tlbOperands: TAGGED_PAGE_OPERANDS,
  instructions: INSTRUCTIONS,
  physicalBits: () => 48,
  createMmu: (hardware, geometry) => new Aarch64Mmu(hardware, geometry),
  explainCode,
  rules: RULES,
  shape: SHAPE,
  slips: SLIPS,
  landmark,
  enabling: ({ mmu: { paging } }) =>
    paging.off && paging.trees.some(({ root }) => root) ? [set('sctlr_el1.m', 1n)] : [],
  essentials,
  dumps: DUMPS,
  guest: GUEST,
  traps: TRAPS,
  privileges: { user: { el: 0n }, kernel: { el: 1n } },
};
