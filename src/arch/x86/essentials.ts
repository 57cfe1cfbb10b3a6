import type { Va } from '../../core/address.ts';
import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { AS_KERNEL, gateSize, hasFirmwareIdt } from './descriptor-tables.ts';

/** SYSCALL leaves rsp alone, so a kernel in the high half starts out with the user's in the low one. */
function mayHaveUserStack(machine: MachineView): boolean {
  const { registers, mmu } = machine;
  const [ip, sp] = [registers.get('ip'), registers.get('sp')];
  if (mmu.user || ip >> 63n === 0n || sp >> 63n !== 0n || sp === 0n) return false;
  return machine.rehearseAfresh('read', sp - 1n, { cpl: 3n }).ending.outcome === 'ok';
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
    return [
      {
        what: `the ${upper}`,
        va: base,
        size,
        kind: 'read',
        as: AS_KERNEL,
        optional,
        part,
        register: `${name}r`,
      },
    ];
  };
  return [
    ...codeAndStack(registers, mmu.user).map((each) =>
      each.kind === 'write' && mayHaveUserStack(machine) ? { ...each, optional: true } : each,
    ),
    // Until it has an IDT a kernel takes no interrupts, and it reads the GDT only when it loads a segment.
    ...table('gdt', 8, 'descriptor', hasFirmwareIdt(machine) && !mmu.user),
    ...table('idt', gateSize(machine), 'gate', hasFirmwareIdt(machine)),
  ];
}
