import type { Va } from '../../core/address.ts';
import { codeAndStack, type Essential } from '../contract/essential.ts';
import type { MachineView } from '../contract/machine-view.ts';
import { AS_KERNEL, gateSize, hasFirmwareIdt } from './descriptor-tables.ts';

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
    ...codeAndStack(registers, mmu.user),
    ...table('gdt', 8, 'descriptor', false),
    ...table('idt', gateSize(machine), 'gate', hasFirmwareIdt(machine)),
  ];
}
