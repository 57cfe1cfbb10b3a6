import type { Va } from '../../core/address.ts';
import type { MachineView } from '../contract/machine-view.ts';

export const [INVALID_OPCODE, DOUBLE_FAULT, GENERAL_PROTECTION, PAGE_FAULT] = [6, 8, 13, 14];
export const EXCEPTIONS = Array.from({ length: 32 }, (_, vector) => vector);
export const AS_KERNEL = { cpl: 0n };

export function gateSize({ mmu }: MachineView): number {
  return mmu.vaBits === 64 ? 16 : 8;
}

/** The real-mode vector table, or the reset state: the kernel has not run lidt. */
export function hasFirmwareIdt({ registers }: MachineView): boolean {
  return registers.get('idtr') === 0n && [0n, 0x3ffn, 0xffffn].includes(registers.get('idtr.limit'));
}

/** The address of an exception's handler, or why there is none. */
export function gateOf(machine: MachineView, vector: number): { handler: Va } | { flaw: string } {
  const { registers } = machine;
  const size = gateSize(machine);
  if (hasFirmwareIdt(machine)) return { flaw: 'the kernel has loaded no IDT' };
  if (registers.get('idtr.limit') < (vector + 1) * size - 1)
    return { flaw: `the IDT ends before gate ${vector}` };
  const gate = registers.get('idtr') + BigInt(vector * size);
  const [low, high] = [machine.peekVirtual(gate, 8), size === 16 ? machine.peekVirtual(gate + 8n, 4) : 0n];
  if (low === undefined || high === undefined) return { flaw: 'the IDT is not mapped' };
  if (((low >> 40n) & 0x9fn) === 0x85n)
    return { flaw: `gate ${vector} of the IDT is a task gate, whose task could not be entered` };
  // Present, and an interrupt or trap gate.
  if (((low >> 40n) & 0x9en) !== 0x8en) return { flaw: `gate ${vector} of the IDT is not a valid gate` };
  return { handler: (low & 0xffffn) | ((low >> 48n) << 16n) | (high << 32n) };
}

export function handlerOf(machine: MachineView, vector: number): Va | undefined {
  const gate = gateOf(machine, vector);
  return 'handler' in gate ? gate.handler : undefined;
}

/** The exceptions that have this handler. */
export function vectorsLeadingTo(machine: MachineView, handler: Va): number[] {
  return EXCEPTIONS.filter((vector) => handlerOf(machine, vector) === handler);
}
