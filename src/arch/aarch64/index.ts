import { set } from '../../core/fault.ts';
import { covers } from '../../core/tlb.ts';
import { dropPage } from '../../core/walk-cycle.ts';
import { TAGGED_PAGE_OPERANDS } from '../common/page-tlb.ts';
import type { Architecture, Instruction } from '../contract/architecture.ts';
import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';

import { RadixMmu } from '../radix/radix-mmu.ts';
import { DUMPS, GUEST } from './outside-world.ts';
import { Aarch64Paging, explainCode } from './paging.ts';
import { REGISTERS } from './registers.ts';
import { RULES } from './rules.ts';

export type Aarch64Mmu = RadixMmu<Aarch64Paging>;

/** With one TLB and no walk cache, the inner-shareable and last-level forms do what the plain ones do. */
const OPERATIONS = ['vmalle1', 'alle1', 'aside1', 'vae1', 'vale1', 'vaae1', 'vaale1'].flatMap((name) => [
  name,
  `${name}is`,
]);

const TLBI: Instruction<Aarch64Mmu> = {
  name: 'tlbi',
  usage: 'vmalle1 | aside1 ASID | vae1 VA [ASID] | vaae1 VA',
  summary: 'drop all TLB entries, one address space, a page of one, or a page of all; VA is not shifted',
  run({ tlb, paging }, operands) {
    const operation = operands.done ? 'vmalle1' : operands.choice('an operation', OPERATIONS);
    if (operation.includes('alle1')) return tlb.drop();
    if (operation.startsWith('aside1')) {
      const asid = operands.count('an ASID', 0xffff);
      return tlb.drop((entry) => !entry.global && entry.asid === asid);
    }
    const va = paging.untagged(operands.address('an address'));
    if (operation.startsWith('vaa')) return tlb.drop((entry) => covers(entry, va));
    dropPage(tlb, va, operands.done ? paging.asid : operands.count('an ASID', 0xffff));
  },
};

function essentials({ registers, mmu }: MachineView): Essential[] {
  const va = registers.get('vbar_el1');
  const vectors: Essential[] = va
    ? [{ what: 'the exception vectors at vbar_el1', va, size: 0x800, kind: 'fetch', as: { el: 1n } }]
    : [];
  return [...codeAndStack(registers, mmu.user), ...vectors];
}

export const aarch64: Architecture<Aarch64Mmu> = {
  name: 'aarch64',
  summary: 'stage 1 with two roots and 4K, 16K or 64K granules',
  byteOrder: 'little',
  fetchSize: 4,
  options: [],
  registers: REGISTERS,
  tlbOperands: TAGGED_PAGE_OPERANDS,
  instructions: [TLBI],
  physicalBits: () => 48,
  createMmu: (hardware, geometry) =>
    new RadixMmu(hardware, geometry, () => new Aarch64Paging(hardware.registers)),
  explainCode,
  rules: RULES,
  enabling: ({ mmu: { paging } }) =>
    paging.off && paging.trees.some(({ root }) => root) ? [set('sctlr_el1.m', 1n)] : [],
  essentials,
  dumps: DUMPS,
  guest: GUEST,
};
