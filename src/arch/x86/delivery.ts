// What the CPU needs in order to deliver an exception, and which of it is missing.

import type { Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import type { MachineView } from '../contract/machine-view.ts';

import { AS_KERNEL, gateOf, gateSize } from './descriptor-tables.ts';

/** An exception frame is at most this many bytes. */
const FRAME_SIZE = 64n;
const TSS_STACK_OFFSET = 4n;

export const wordSize = ({ mmu }: MachineView) => (mmu.vaBits === 64 ? 8 : 4);

/** The word `index` places above the stack pointer. */
export function stackSlot(machine: MachineView, index: number): bigint | undefined {
  const size = wordSize(machine);
  return machine.peekVirtual(machine.registers.get('sp') + BigInt(index * size), size);
}

/** The stack that takes the frame: from user mode, the one that the TSS names. */
export function exceptionStack(machine: MachineView, tss: Va | undefined): Va {
  const fromTss =
    machine.mmu.user && tss ? machine.peekVirtual(tss + TSS_STACK_OFFSET, wordSize(machine)) : undefined;
  return fromTss ?? machine.registers.get('sp');
}

export function isInFrame(va: Va, stack: Va): boolean {
  return va < stack && stack - va <= FRAME_SIZE;
}

export function isInGdt({ registers }: MachineView, va: Va): boolean {
  const gdt = registers.get('gdtr');
  return va > gdt && va <= gdt + registers.get('gdtr.limit');
}

/** What `va` is, if the CPU touches it while it delivers an exception. */
export function roleInDelivery(machine: MachineView, va: Va, stack: Va): string | undefined {
  const idt = machine.registers.get('idtr');
  const gate = (va - idt) / BigInt(gateSize(machine));
  if (va >= idt && [8n, 13n, 14n].includes(gate)) return `gate ${gate} of the IDT`;
  if (isInGdt(machine, va)) return 'in the GDT';
  return isInFrame(va, stack) ? 'just below the stack pointer' : undefined;
}

/** Why the CPU cannot enter the handler of `vector`, where that shows. */
export function deliveryFailure(machine: MachineView, vector: number, stack: Va): string | undefined {
  const gate = gateOf(machine, vector);
  if ('flaw' in gate) return gate.flaw;
  const { registers, mmu } = machine;
  const whose = stack === registers.get('sp') ? 'the stack' : `the stack that the TSS names, ${hex(stack)}`;
  const needs = [
    ['read', registers.get('gdtr') + 8n, 'the GDT is not mapped'],
    ['write', stack - 1n, `the CPU could not push onto ${whose}`],
    ['fetch', gate.handler, `the handler, at ${hex(gate.handler)}, cannot be executed`],
  ] as const;
  return needs.find(
    ([kind, va]) =>
      machine.rehearseAfresh(kind, BigInt.asUintN(mmu.vaBits, va), AS_KERNEL).ending.outcome !== 'ok',
  )?.[2];
}
