import type { Pa, Va } from '../../core/address.ts';
import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';

export const [DOUBLE_FAULT, PAGE_FAULT] = [8, 14];
export const AS_KERNEL = { cpl: 0n };

export function gateSize({ mmu }: MachineView): number {
  return mmu.vaBits === 64 ? 16 : 8;
}

/** The real-mode vector table, or the reset state: the kernel has not run lidt. */
function hasFirmwareIdt({ registers }: MachineView): boolean {
  return registers.get('idtr') === 0n && [0n, 0x3ffn, 0xffffn].includes(registers.get('idtr.limit'));
}

export function essentials(machine: MachineView): Essential[] {
  const { registers, mmu } = machine;
  const table = (name: string, entrySize: number, entry: string, optional: boolean): Essential[] => {
    const [base, limit] = [registers.known(`${name}r`), registers.known(`${name}r.limit`)];
    if (base === undefined || limit === 0n) return [];
    const upper = name.toUpperCase();
    const part = (va: Va) => `${upper} ${entry} ${(va - base) / BigInt(entrySize)}`;
    // No IDT has more than 256 gates, whatever its limit says.
    const size = Math.min(Number(limit ?? 7n) + 1, name === 'idt' ? 256 * entrySize : 0x10000);
    return [{ what: `the ${upper}`, va: base, size, kind: 'read', as: AS_KERNEL, optional, part }];
  };
  return [
    ...codeAndStack(registers, mmu.user),
    ...table('gdt', 8, 'descriptor', false),
    ...table('idt', gateSize(machine), 'gate', hasFirmwareIdt(machine)),
  ];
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

const LANDMARKS: readonly [Pa, Pa, string][] = [
  [0xa0000n, 0xb8000n, 'VGA graphics memory'],
  [0xb8000n, 0xc0000n, 'VGA text memory'],
  [0xe0000n, 0x100000n, 'the BIOS area'],
  [0xfec00000n, 0xfec01000n, 'the I/O APIC'],
  [0xfed00000n, 0xfed01000n, 'the HPET'],
  [0xfee00000n, 0xfee01000n, 'the local APIC'],
];

export function landmark(pa: Pa): string | undefined {
  return LANDMARKS.find(([start, end]) => pa >= start && pa < end)?.[2];
}
