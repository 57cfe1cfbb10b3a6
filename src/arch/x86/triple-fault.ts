import type { AccessKind } from '../../core/access.ts';
import type { Va } from '../../core/address.ts';
import { hex } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import type { Machine } from '../machine.ts';
import type { Incident } from '../outside-world.ts';
import { AS_KERNEL, gateSize, pageFaultGate } from './descriptor-tables.ts';
import { memoryOperands } from './memory-operands.ts';

/** An exception frame is at most this many bytes. */
const FRAME_SIZE = 64n;

interface Suspect {
  readonly kind: AccessKind;
  readonly va: Va;
  readonly why: string;
}

/**
 * A triple fault leaves no error code, and CR2 holds the last page fault and not the first. So this
 * tries the accesses that the CPU must have made, in their order, and names the first that faults.
 */
export function tripleFault(
  machine: Machine,
  generalRegisters: RegisterValues,
  disassembly: string,
): Incident {
  const faults = ({ kind, va }: Suspect) => machine.rehearseAfresh(kind, va).ending.outcome !== 'ok';
  const first = suspects(machine, generalRegisters, disassembly).find(faults);
  const delivery = `it became a triple fault because ${deliveryFailure(machine)}`;
  if (first) {
    const headline = `first cause: ${first.kind} of ${hex(first.va)}`;
    return { headline, story: [first.why, delivery], access: first };
  }
  const cr2 = machine.registers.get('cr2');
  const lastFault = role(machine, cr2) && faults({ kind: 'read', va: cr2, why: '' });
  const unknown = `the instruction at ${hex(machine.registers.get('ip'))} and the stack are mapped, so the first exception was probably not a page fault; QEMU's \`-d int -D FILE\` logs it`;
  return {
    headline: 'first cause unknown',
    story: [unknown, delivery],
    access: lastFault ? { kind: 'read', va: cr2 } : undefined,
  };
}

function suspects(machine: Machine, generalRegisters: RegisterValues, disassembly: string): Suspect[] {
  const { registers, mmu } = machine;
  const [ip, sp, cr2] = [registers.get('ip'), registers.get('sp'), registers.get('cr2')];
  const later = role(machine, cr2);
  const aside = later ? `; CR2 (${hex(cr2)}) is ${later}, from a later fault` : '';
  const fromCode = memoryOperands(disassembly, generalRegisters).map(({ kind, va, instruction }) => ({
    kind,
    va: BigInt.asUintN(mmu.vaBits, va),
    why: `the first fault was the ${kind} made by \`${instruction}\` at ${hex(ip)}${aside}`,
  }));
  const fromCr2 = (['read', 'write'] as const).map((kind) => ({
    kind,
    va: cr2,
    why: `the first fault was probably at CR2, ${hex(cr2)}; whether it was a read or a write is not recorded`,
  }));
  return [
    {
      kind: 'fetch',
      va: ip,
      why: `the first fault was the fetch of the next instruction, at ${hex(ip)}${aside}`,
    },
    ...fromCode,
    ...(later || cr2 === 0n ? [] : fromCr2),
    {
      kind: 'write',
      va: BigInt.asUintN(mmu.vaBits, sp - 1n),
      why: `the first fault was probably a push: the stack at ${hex(sp)} cannot be written`,
    },
  ];
}

/** What `va` is, if the CPU touches it while it delivers an exception. */
function role(machine: Machine, va: Va): string | undefined {
  const { registers } = machine;
  const [idt, gdt, sp] = [registers.get('idtr'), registers.get('gdtr'), registers.get('sp')];
  const gate = (va - idt) / BigInt(gateSize(machine));
  if (va >= idt && [8n, 13n, 14n].includes(gate)) return `gate ${gate} of the IDT`;
  if (va > gdt && va <= gdt + registers.get('gdtr.limit')) return 'in the GDT';
  return va < sp && sp - va <= FRAME_SIZE ? 'just below the stack pointer' : undefined;
}

function deliveryFailure(machine: Machine): string {
  const gate = pageFaultGate(machine);
  if ('flaw' in gate) return gate.flaw;
  const { registers, mmu } = machine;
  const needs = [
    ['read', registers.get('gdtr') + 8n, 'the GDT is not mapped'],
    ['write', registers.get('sp') - 1n, 'the CPU could not push onto the stack'],
    ['fetch', gate.handler, `the handler, at ${hex(gate.handler)}, cannot be executed`],
  ] as const;
  const unmet = needs.find(
    ([kind, va]) =>
      machine.rehearseAfresh(kind, BigInt.asUintN(mmu.vaBits, va), AS_KERNEL).ending.outcome !== 'ok',
  );
  return unmet?.[2] ?? 'the handler could not be entered; check the selector in its gate, and the TSS';
}
