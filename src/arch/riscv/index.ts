import { covers } from '../../core/tlb.ts';
import { TAGGED_PAGE_OPERANDS } from '../common/page-tlb.ts';
import type { Architecture, Instruction } from '../contract/architecture.ts';
import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';

import { RadixMmu } from '../radix/radix-mmu.ts';
import { dumpsOf, guestOf } from './outside-world.ts';
import { explainCode, RiscvPaging } from './paging.ts';
import { PRIVILEGE, registersOf, type Xlen } from './registers.ts';
import { RULES } from './rules.ts';

export type RiscvMmu = RadixMmu<RiscvPaging>;

/** Assembly writes `x0` or `zero` for "every one". */
const EVERY = ['all', 'x0', 'zero'];

const SFENCE_VMA: Instruction<RiscvMmu> = {
  name: 'sfence.vma',
  usage: '[VA|all [ASID]]',
  summary: 'drop TLB entries by page, by address space or both; naming an ASID spares global entries',
  run({ tlb }, operands) {
    const va = operands.done || operands.accept(EVERY) ? undefined : operands.address('an address');
    const asid = operands.done || operands.accept(EVERY) ? undefined : operands.count('an ASID', 0xffff);
    tlb.drop(
      (entry) =>
        (va === undefined || covers(entry, va)) &&
        (asid === undefined || (!entry.global && entry.asid === asid)),
    );
  },
};

function essentials({ registers, mmu }: MachineView): Essential[] {
  const va = registers.get('stvec') & ~3n;
  const handler: Essential[] = va
    ? [{ what: 'the trap handler at stvec', va, size: 1, kind: 'fetch', as: { priv: PRIVILEGE.s } }]
    : [];
  return [...codeAndStack(registers, mmu.user), ...handler];
}

function riscv(xlen: Xlen, summary: string): Architecture<RiscvMmu> {
  return {
    name: `riscv${xlen}`,
    summary,
    byteOrder: 'little',
    fetchSize: 2,
    options: [
      {
        name: 'ad',
        kind: ['hardware', 'fault'],
        summary: 'whether the hart sets A and D, or faults (hardware)',
      },
    ],
    registers: registersOf(xlen),
    tlbOperands: TAGGED_PAGE_OPERANDS,
    instructions: [SFENCE_VMA],
    physicalBits: () => (xlen === 32 ? 34 : 56),
    createMmu: (hardware, geometry, options) =>
      new RadixMmu(
        hardware,
        geometry,
        () => new RiscvPaging(hardware.registers, xlen, options.values.get('ad') !== 'fault'),
      ),
    explainCode,
    rules: RULES,
    essentials,
    dumps: dumpsOf(xlen),
    guest: guestOf(xlen),
  };
}

export const riscv32 = riscv(32, 'Sv32');
export const riscv64 = riscv(64, 'Sv39, Sv48 and Sv57');
